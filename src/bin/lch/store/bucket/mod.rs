//! A prefix in an S3 bucket as a store. `docs/s3.md` is its manual.

mod address;
mod client;
mod download;
mod fault;
mod http;
mod line;
mod litter;
mod object;
mod parts;
mod screen;
mod settings;
mod transport;
mod upload;

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use object_store::path::Path;
use object_store::{ObjectStoreExt, PutPayload};

pub use address::Address;
use client::Client;
use download::Download;
use fault::Fault;
use litter::Litter;
pub use litter::clear_litter;
use object::{Object, Place, list_all};
use parts::Parts;
use settings::Settings;
use upload::Upload;

use super::{Access, Batch, Draft, Entry, Grant, Id, Kind, Mark, Source, Stat, Store};

type Listing = BTreeMap<String, Arc<Object>>;

#[derive(Debug)]
pub struct Bucket {
    address: Address,
    id: Id,
    /// The latest listing answers all questions about single objects.
    listing: Mutex<Option<Listing>>,
}

impl Bucket {
    pub fn at(address: &Address) -> Arc<dyn Store> {
        let namespace = Settings::of(&address.account).namespace();
        let id = format!("{namespace} {}/{}", address.account.bucket, address.key);
        Arc::new(Self {
            address: address.clone(),
            id: Id(id.into()),
            listing: Mutex::default(),
        })
    }

    /// The address as an object. If it can only be a prefix, no object has the entry's name.
    pub fn object_at(address: &Address) -> Entry {
        let (parent, name) = address.split();
        Entry::new(&Self::at(&parent), name.into())
    }

    fn client(&self) -> Result<Arc<Client>, Fault> {
        Client::of(&self.address.account, &self.address.key_of(""))
    }

    fn place(&self, name: &OsStr) -> Result<Place, Fault> {
        let key = name.to_str().map(|name| self.address.key_of(name));
        let key = key.and_then(|key| Path::parse(key).ok());
        Ok(Place {
            client: self.client()?,
            key: key.ok_or_else(|| Fault::refusal("a bucket takes no such name"))?,
        })
    }

    fn listing(&self) -> MutexGuard<'_, Option<Listing>> {
        self.listing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn find(&self, name: &OsStr) -> Result<Option<Arc<Object>>, Fault> {
        if name.is_empty() {
            return Ok(None);
        } else if let Some(listing) = &*self.listing() {
            return Ok(name.to_str().and_then(|name| listing.get(name)).cloned());
        }
        Ok(self.place(name)?.look_up()?.map(Arc::new))
    }
}

impl Store for Bucket {
    fn id(&self) -> Id {
        self.id.clone()
    }

    fn label(&self, name: &OsStr) -> OsString {
        self.address.label(&name.to_string_lossy()).into()
    }

    fn name(&self) -> OsString {
        self.address.to_string().into()
    }

    fn patience(&self) -> Option<Duration> {
        Some(self.address.account.timeout / 5)
    }

    fn list(&self) -> io::Result<Vec<OsString>> {
        let (client, prefix) = (self.client()?, self.address.key_of(""));
        let mut listing = Listing::new();
        for meta in list_all(&client, &prefix)? {
            // Consoles mark a folder with an object that is named like the prefix itself.
            if let Some(name) = meta.location.as_ref().strip_prefix(&prefix) {
                listing.insert(name.to_owned(), Arc::new(meta.into()));
            }
        }
        let names = listing.keys().map(OsString::from).collect();
        *self.listing() = Some(listing);
        Ok(names)
    }

    fn refresh(&self) {
        if self.listing().is_some() {
            _ = self.list();
        }
    }

    fn stat(&self, name: &OsStr) -> io::Result<Stat> {
        let missing = || io::Error::new(io::ErrorKind::NotFound, "there is no such object");
        self.occupant(name)?.ok_or_else(missing)
    }

    fn occupant(&self, name: &OsStr) -> io::Result<Option<Stat>> {
        Ok(self.find(name)?.map(|object| Stat {
            id: Id([&self.id.0, name].join(OsStr::new("/"))),
            kind: Kind::File,
            len: object.len,
            version: object.version.clone(),
            access: Access::private(),
        }))
    }

    fn open(&self, name: &OsStr, files: usize) -> Box<dyn Source> {
        let found = self.find(name).and_then(|object| {
            let object = object.ok_or_else(|| Fault::refusal("it was removed while in use"))?;
            Ok((self.place(name)?, object))
        });
        Box::new(Download::new(found, files))
    }

    fn check_batch(&self, batch: Batch) -> io::Result<()> {
        Parts::new(batch).map(drop)
    }

    fn draft(&self, name: &OsStr, _: &Grant, batch: Batch) -> io::Result<Box<dyn Draft>> {
        let (place, parts) = (self.place(name)?, Parts::new(batch)?);
        Ok(Box::new(Upload::new(place, parts, batch.len)))
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        let Place { client, key } = &self.place(name)?;
        let delete = || async {
            match client.s3().delete(key).await {
                Err(object_store::Error::NotFound { .. }) => Ok(()),
                deleted => deleted,
            }
        };
        Ok(client.runtime.block_on(client.call(delete))?)
    }

    fn mark(&self, name: &OsStr) -> io::Result<Mark> {
        let place = self.place(name)?;
        let (litter, Place { client, key }) = (Litter::object(&place), &place);
        let put = || client.s3().put(key, PutPayload::new());
        let put = || client.runtime.block_on(client.call(put));
        let outcome = match put() {
            Err(fault) if client.adds_checksums_after(&fault) => put(),
            outcome => outcome,
        };
        match outcome {
            Ok(_) => Ok(Some(Box::new(litter))),
            Err(fault) => {
                if fault.outlook == fault::Outlook::Final {
                    litter.keep();
                }
                Err(fault.into())
            }
        }
    }
}
