//! A prefix in an S3 bucket as a store. `docs/s3.md` is its manual.

mod address;
mod client;
mod download;
mod fault;
mod filter;
mod http;
mod idle;
mod object;
mod parts;
mod pending;
mod runtime;
mod settings;
mod transport;
mod upload;

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use object_store::aws::AmazonS3;
use object_store::path::Path;
use object_store::{ObjectStoreExt, PutPayload};

pub use address::Address;
use client::Client;
use download::Download;
use fault::Fault;
use object::{Object, ObjectKey};
use parts::Parts;
use pending::PendingCleanup;
pub use pending::finish_cleanup;
use runtime::runtime;
use settings::Settings;
use upload::Upload;

use super::{Access, Draft, Entry, FileGroup, Grant, Id, Kind, Mark, Source, Stat, Store};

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

    fn key(&self, name: &OsStr) -> Result<ObjectKey, Fault> {
        let client = self.client()?;
        let key = name.to_str().map(|name| self.address.key_of(name));
        let path = key.and_then(|key| Path::parse(key).ok());
        let path = path.ok_or_else(|| Fault::refusal("a bucket takes no such name"))?;
        Ok(ObjectKey { client, path })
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
        Ok(self.key(name)?.look_up()?.map(Arc::new))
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
        for meta in object::list(&client, &prefix, None)? {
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
            revision: object.revision.clone(),
            access: Access::private(),
        }))
    }

    fn open(&self, name: &OsStr, files: usize) -> Box<dyn Source> {
        let found = self.find(name).and_then(|object| {
            let object = object.ok_or_else(|| Fault::refusal("it was removed while in use"))?;
            Ok((self.key(name)?, object))
        });
        Box::new(Download::new(found, files))
    }

    fn check_group(&self, group: FileGroup) -> io::Result<()> {
        Parts::new(group).map(drop)
    }

    fn draft(&self, name: &OsStr, _: &Grant, group: FileGroup) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(Upload::new(self.key(name)?, Parts::new(group)?)))
    }

    fn remove(&self, name: &OsStr) -> io::Result<()> {
        let ObjectKey { client, path } = &self.key(name)?;
        Ok(runtime()?.block_on(client.call(|| client.s3.delete(path)))?)
    }

    fn mark(&self, name: &OsStr) -> io::Result<Option<Box<dyn Mark>>> {
        let key @ ObjectKey { client, path } = &self.key(name)?;
        let cleanup = PendingCleanup::new(key.clone(), None)?;
        let put = |s3| client.call(move || AmazonS3::put(s3, path, PutPayload::new()));
        let outcome = runtime()?.block_on(client.write(put));
        if outcome.as_ref().is_err_and(Fault::is_final) {
            cleanup.keep();
        }
        Ok(Some(Box::new(outcome.map(|_| cleanup)?)))
    }
}
