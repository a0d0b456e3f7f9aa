//! Keys, and what a listing says of the objects that have them.

use std::fmt;
use std::sync::{Arc, Mutex};

use object_store::ObjectMeta;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path;

use super::client::Client;
use super::fault::Fault;
use crate::store::Version;
use crate::text::shown;

/// What a listing says of an object.
#[derive(Debug)]
pub(super) struct Object {
    pub(super) len: u64,
    pub(super) version: Version,
    /// Its first bytes, as far as they have been read.
    pub(super) head: Mutex<Vec<u8>>,
}

impl From<ObjectMeta> for Object {
    fn from(meta: ObjectMeta) -> Self {
        let (len, time, tag) = (meta.size, meta.last_modified, meta.e_tag);
        Self {
            len,
            version: Version(format!("{len} {time} {tag:?}")),
            head: Mutex::default(),
        }
    }
}

/// A key in a bucket, which an object may or may not have.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) client: Arc<Client>,
    pub(super) key: Path,
}

impl Place {
    /// It asks for a listing, since the answer to a HEAD request cannot say what is wrong.
    pub(super) fn look_up(&self) -> Result<Option<Object>, Fault> {
        let Self { client, key } = self;
        let options = PaginatedListOptions {
            max_keys: Some(1),
            ..PaginatedListOptions::default()
        };
        let list = || {
            client
                .s3()
                .list_paginated(Some(key.as_ref()), options.clone())
        };
        let objects = match client.runtime.block_on(client.call(list)) {
            // A directory bucket lists only whole folders.
            Err(fault) if fault.is_bad_request => {
                let name_len = key.filename().map_or(0, str::len);
                list_all(client, &key.as_ref()[..key.as_ref().len() - name_len])?
            }
            page => page?.result.objects,
        };
        let object = objects.into_iter().find(|it| it.location == *key);
        Ok(object.map(Object::from))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bucket, key) = (&self.client.account.bucket, shown(self.key.as_ref()));
        write!(f, "s3://{bucket}/{key}")
    }
}

/// The objects directly under a prefix that is empty or ends with a slash.
pub(super) fn list_all(client: &Client, prefix: &str) -> Result<Vec<ObjectMeta>, Fault> {
    let (prefix, mut objects) = (Some(prefix).filter(|it| !it.is_empty()), Vec::new());
    let mut options = PaginatedListOptions {
        delimiter: Some("/".into()),
        ..PaginatedListOptions::default()
    };
    loop {
        let list = || client.s3().list_paginated(prefix, options.clone());
        let page = client.runtime.block_on(client.call(list))?;
        objects.extend(page.result.objects);
        options.page_token = page.page_token.filter(|token| !token.is_empty());
        if options.page_token.is_none() {
            return Ok(objects);
        }
    }
}
