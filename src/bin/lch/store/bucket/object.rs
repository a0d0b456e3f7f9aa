//! Keys, and what a listing says of the objects that have them.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, Mutex};

use object_store::ObjectMeta as Meta;
use object_store::path::Path;

use super::client::Client;
use super::fault::{Class, Fault};
use super::runtime::runtime;
use crate::store::Revision;
use crate::text::shown;

/// What a listing says of an object.
#[derive(Debug)]
pub(super) struct Object {
    pub(super) len: u64,
    pub(super) revision: Revision,
    /// Its first bytes, as far as they have been read.
    pub(super) head: Mutex<Vec<u8>>,
}

impl From<Meta> for Object {
    fn from(meta: Meta) -> Self {
        let (len, time, tag) = (meta.size, meta.last_modified, meta.e_tag);
        Self {
            len,
            revision: Revision(format!("{len} {time} {tag:?}")),
            head: Mutex::default(),
        }
    }
}

/// A key in a bucket, which an object may or may not have.
#[derive(Clone, Debug)]
pub(super) struct ObjectKey {
    pub(super) client: Arc<Client>,
    pub(super) path: Path,
}

impl ObjectKey {
    /// It asks for a listing, since the response to a HEAD request cannot say what is wrong.
    pub(super) fn look_up(&self) -> Result<Option<Object>, Fault> {
        let (client, key) = (&self.client, self.path.as_ref());
        let objects = match list(client, key, Some(1)) {
            // A directory bucket lists only whole folders.
            Err(fault) if fault.class == Class::Rejected(400) => {
                list(client, key.trim_end_matches(|it| it != '/'), None)?
            }
            objects => objects?,
        };
        let object = objects.into_iter().find(|it| it.location == self.path);
        Ok(object.map(Object::from))
    }
}

impl fmt::Display for ObjectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bucket, key) = (&self.client.account.bucket, shown(self.path.as_ref()));
        write!(f, "s3://{bucket}/{key}")
    }
}

/// The first `max` objects with this prefix or, without a limit, all directly under it. A page
/// may be empty and still have a continuation token.
pub(super) fn list(client: &Client, prefix: &str, max: Option<usize>) -> Result<Vec<Meta>, Fault> {
    let (mut objects, mut token, mut seen) = (Vec::new(), None, BTreeSet::new());
    loop {
        let list = || client.page(prefix, max, token.clone());
        let page = runtime()?.block_on(client.call(list))?;
        objects.extend(page.result.objects);
        let wants_more = max.is_none_or(|most| objects.len() < most);
        token = page.page_token.filter(|it| wants_more && !it.is_empty());
        if token.is_none() {
            return Ok(objects);
        } else if !seen.insert(token.clone()) {
            return Err(Fault::refusal("its listing repeats a page, and never ends"));
        }
    }
}
