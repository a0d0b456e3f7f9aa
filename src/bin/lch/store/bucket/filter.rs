//! Looks at a server's documents before `object_store` does, which takes any XML for a listing,
//! refuses a whole listing for one odd key, and misses most errors that come with status 200.

use object_store::path::Path;
use quick_xml::events::Event;
use quick_xml::{Reader, escape};

use super::fault::Fault;

const WRONG_BUCKET: &str = "the endpoint does not lead to this bucket; with \
    AWS_VIRTUAL_HOSTED_STYLE_REQUEST, its host must start with the bucket's name";
const NO_NEXT_PAGE: &str = "its listing breaks off and names no next page; use a prefix with \
    fewer objects";

/// The `document` to hand on, given the `query` that it answers. A listing must be of the `bucket`.
pub(super) fn pass(document: &str, query: &str, bucket: Option<&str>) -> Result<String, Fault> {
    let has = |start| query.split('&').any(|option| option.starts_with(start));
    let roots = elements(document.trim_start_matches('\u{feff}')).unwrap_or_default();
    match roots[..] {
        [("Error", error)] => Err(Fault::of_response(200, error)),
        [("ListBucketResult", listing)] if !has("max-keys=") && breaks_off(listing) => {
            Err(Fault::refusal(NO_NEXT_PAGE))
        }
        [("ListBucketResult", listing)] => sift(listing, bucket),
        [("ListAllMyBucketsResult", _)] => Err(Fault::refusal(WRONG_BUCKET)),
        _ if has("list-type=2") => Err(Fault::not_s3()),
        _ => Ok(document.to_owned()),
    }
}

/// Drops the keys that `object_store` would refuse, unless they may name a shard.
fn sift(listing: &str, bucket: Option<&str>) -> Result<String, Fault> {
    let is_of_use = |object: &str| {
        let key = child(object, "Key").unwrap_or_default();
        key.ends_with(".lch") || escape::unescape(key).is_ok_and(|it| Path::parse(it).is_ok())
    };
    let mut kept = String::new();
    for (name, content) in elements(listing).ok_or_else(Fault::not_s3)? {
        match name {
            "Name" if bucket.is_some_and(|it| it != content) => {
                return Err(Fault::refusal(WRONG_BUCKET));
            }
            "Contents" if !is_of_use(content) => {}
            "Contents" | "NextContinuationToken" => kept += &format!("<{name}>{content}</{name}>"),
            _ => {}
        }
    }
    Ok(format!("<ListBucketResult>{kept}</ListBucketResult>"))
}

/// A server without `ListObjectsV2` gives no continuation token.
fn breaks_off(listing: &str) -> bool {
    child(listing, "IsTruncated") == Some("true")
        && child(listing, "NextContinuationToken").is_none_or(str::is_empty)
}

/// The name and the raw content of each outermost element, or `None` if it is not XML.
fn elements(xml: &str) -> Option<Vec<(&str, &str)>> {
    let (mut reader, mut found) = (Reader::from_str(xml), Vec::new());
    loop {
        let tag_start = reader.buffer_position() as usize;
        let (tag, content) = match reader.read_event().ok()? {
            Event::Start(tag) => {
                let span = reader.read_to_end(tag.name()).ok()?;
                (tag, xml.get(span.start as usize..span.end as usize)?)
            }
            Event::Empty(tag) => (tag, ""),
            Event::Eof => return Some(found),
            _ => continue,
        };
        let name = xml.get(tag_start + 1..)?.get(..tag.name().as_ref().len())?;
        found.push((name.rsplit(':').next()?, content));
    }
}

fn child<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let found = elements(xml)?.into_iter().find(|&(it, _)| it == name);
    found.map(|(_, content)| content)
}
