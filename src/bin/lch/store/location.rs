//! From what the user typed to stores and the files in them.

use std::ffi::OsStr;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;

#[cfg(feature = "remote")]
use super::bucket::{Address, Bucket};
use super::folder::{Folder, entry_at};
use super::{Entry, Kind, Store, concurrently};

/// A store with its files by name, or one file alone.
type Expanded = (Option<Arc<dyn Store>>, Vec<Entry>);

/// A file or a store, as given on the command line.
#[derive(Clone, Debug)]
pub enum Location {
    Path(PathBuf),
    #[cfg(feature = "remote")]
    Bucket(Address),
}

impl Location {
    pub fn parse(path: PathBuf) -> Result<Self, String> {
        match split_url(path.as_os_str()) {
            None if path.as_os_str().as_encoded_bytes().starts_with(b"s3:/") => {
                Err("an S3 location starts with s3://, and a folder of that name with ./s3:".into())
            }
            None => Ok(Self::Path(path)),
            #[cfg(feature = "remote")]
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("s3") => str::from_utf8(rest)
                .map_err(|_| "it is not UTF-8")
                .and_then(Address::parse)
                .map(Self::Bucket)
                .map_err(|cause| format!("an s3:// location is refused: {cause}")),
            #[cfg(not(feature = "remote"))]
            Some((scheme, _)) if scheme.eq_ignore_ascii_case("s3") => Err(
                "this lch was built without the feature `remote`, which s3:// locations need"
                    .into(),
            ),
            Some((scheme, _)) => Err(format!(
                "the scheme {scheme}:// is not supported; a location is a path or an s3:// URL"
            )),
        }
    }

    pub(super) fn is_remote(&self) -> bool {
        !matches!(self, Self::Path(_))
    }

    pub fn as_store(&self) -> Arc<dyn Store> {
        match self {
            Self::Path(path) => Folder::at(path),
            #[cfg(feature = "remote")]
            Self::Bucket(address) => Bucket::at(address),
        }
    }

    pub fn as_entry(&self) -> Entry {
        match self {
            Self::Path(path) => entry_at(path),
            #[cfg(feature = "remote")]
            Self::Bucket(address) => Bucket::object_at(address),
        }
    }

    pub fn expand_all(locations: &[Self]) -> Vec<io::Result<Expanded>> {
        let remote = locations.iter().filter(|it| it.is_remote()).count();
        concurrently(locations.iter().collect(), remote, Self::expand)
    }

    pub(super) fn expand(&self) -> io::Result<Expanded> {
        let (store, entry) = (self.as_store(), self.as_entry());
        if !self.is_remote() && entry.stat()?.kind != Kind::Folder {
            return Ok((None, vec![entry]));
        }
        let mut names = store.list()?;
        // A bucket has no folders, so a key is a prefix unless only an object has it.
        if self.is_remote() && names.is_empty() && entry.occupant().is_ok_and(|it| it.is_some()) {
            return Ok((None, vec![entry]));
        }
        names.sort();
        let entries = names.into_iter().map(|name| Entry::new(&store, name));
        Ok((Some(store.clone()), entries.collect()))
    }
}

/// The content to encode or decode: a file of this machine, or a dash.
#[derive(Clone, Debug)]
pub struct LocalFile(pub(super) PathBuf);

impl LocalFile {
    pub fn parse(path: PathBuf) -> Result<Self, String> {
        match split_url(path.as_os_str()) {
            None => Ok(Self(path)),
            Some(_) => Err("only shards can be at a URL; for the content, use - and a pipe".into()),
        }
    }

    /// Whether it stands for standard input or output.
    pub(super) fn is_dash(&self) -> bool {
        self.0.as_os_str() == "-"
    }
}

impl AsRef<OsStr> for LocalFile {
    fn as_ref(&self) -> &OsStr {
        self.0.as_os_str()
    }
}

/// The parts around `://`. A scheme of one letter would be a Windows drive.
fn split_url(text: &OsStr) -> Option<(&str, &[u8])> {
    let bytes = text.as_encoded_bytes();
    let in_scheme = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let (scheme, rest) = bytes.split_at(bytes.iter().take_while(in_scheme).count());
    let scheme = str::from_utf8(scheme).ok().filter(|it| it.len() > 1);
    scheme.zip(rest.strip_prefix(b"://"))
}

/// Unlike clap's own parsers, it does not quote a value that it refuses, which may hold a secret.
#[derive(Clone)]
pub struct Discreet<T>(pub fn(PathBuf) -> Result<T, String>);

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Discreet<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        let path = PathBufValueParser::new().parse_ref(command, arg, value)?;
        (self.0)(path).map_err(|message| clap::Error::raw(ErrorKind::InvalidValue, message))
    }
}
