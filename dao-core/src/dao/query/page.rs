//! Numbered pages.

use super::Query;
use super::read::{Read, run};
use super::reader::Rows;
use crate::dao::DaoFuture;
use crate::error::{Error, Result};
use crate::sql::Select;

const LARGEST_SIZE: u64 = 10_000;

/// Which page to read. The default is the first, of 20 rows.
///
/// With the `serde` feature it reads `page` and `size`, both optional, from a query string or JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[cfg_attr(
    feature = "utoipa",
    derive(utoipa::ToSchema, utoipa::IntoParams),
    schema(description = "Which page to read."),
    into_params(parameter_in = Query)
)]
#[non_exhaustive]
pub struct PageRequest {
    /// The page's number, counted from 1.
    #[cfg_attr(
        feature = "serde",
        serde(rename = "page", alias = "number", deserialize_with = "number_or_digits")
    )]
    #[cfg_attr(feature = "utoipa", schema(minimum = 1), param(minimum = 1, default = 1))]
    pub number: u64,
    /// The rows on a page, from 1 to 10,000.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "number_or_digits"))]
    #[cfg_attr(
        feature = "utoipa",
        schema(minimum = 1, maximum = 10000),
        param(minimum = 1, maximum = 10000, default = 20)
    )]
    pub size: u64,
}

impl PageRequest {
    /// Page `number`, counted from 1, of `size` rows. The call that reads it checks both.
    pub const fn new(number: u64, size: u64) -> Self {
        Self { number, size }
    }
}

impl Default for PageRequest {
    fn default() -> Self {
        Self::new(1, 20)
    }
}

/// Under `#[serde(flatten)]`, the numbers of a query string arrive as text.
#[cfg(feature = "serde")]
fn number_or_digits<'de, D: serde::Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    use serde::Deserialize;

    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a whole number that is not negative")]
    enum Spelling {
        Number(u64),
        Digits(String),
    }

    if !input.is_human_readable() {
        return u64::deserialize(input);
    }
    match Spelling::deserialize(input)? {
        Spelling::Number(number) => Ok(number),
        Spelling::Digits(digits) => digits.parse().map_err(serde::de::Error::custom),
    }
}

/// One numbered page of a result, from [`Query::page`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "utoipa",
    derive(utoipa::ToSchema),
    schema(description = "One numbered page of a result.")
)]
#[non_exhaustive]
pub struct Page<T> {
    /// The rows; none on a page past the last.
    pub items: Vec<T>,
    /// The page's number, counted from 1.
    pub number: u64,
    /// The size that was asked for.
    pub size: u64,
    /// The rows on all pages.
    pub total_items: u64,
    /// The pages that have rows.
    pub total_pages: u64,
}

impl<T> Page<T> {
    /// The page that answers a request, for a fake or a cache to return.
    pub fn new(items: Vec<T>, request: PageRequest, total_items: u64) -> Self {
        let PageRequest { number, size } = request;
        let total_pages = if size == 0 { 0 } else { total_items.div_ceil(size) };
        Self { items, number, size, total_items, total_pages }
    }

    /// The same page with each item converted.
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        let Self { items, number, size, total_items, total_pages } = self;
        let items = items.into_iter().map(convert).collect();
        Page { items, number, size, total_items, total_pages }
    }
}

impl<T, R: Send + 'static> Query<T, R> {
    /// One page of the rows, and how many there are in all.
    ///
    /// Page 0, and a size outside 1 to 10,000, are `Input` errors. The database walks past all
    /// earlier rows; [`scroll`](Self::scroll) does not.
    pub fn page(&self, request: PageRequest) -> DaoFuture<'static, Page<R>> {
        let found = page(self.plan.read(&self.shape), request);
        Box::pin(async move {
            let (rows, total) = found.await?;
            Ok(Page::new(rows.decode()?, request, total))
        })
    }
}

pub(super) fn check_size(size: u64) -> Result<()> {
    if (1..=LARGEST_SIZE).contains(&size) {
        return Ok(());
    }
    Err(Error::input(format!("the page size must be from 1 to {LARGEST_SIZE}, not {size}")))
}

fn page(read: Result<Read>, request: PageRequest) -> DaoFuture<'static, (Rows, u64)> {
    let PageRequest { number, size } = request;
    let read = check_size(size).and_then(|()| match number {
        0 => Err(Error::input("pages count from 1, so there is no page 0")),
        _ => read?.unsliced("page"),
    });
    run(read, async move |read| {
        let offset = (number - 1).saturating_mul(size);
        let mut select = Select { limit: Some(size), offset, ..read.select.clone() };
        let rows = read.rows(&select).await?;
        (select.limit, select.offset, select.lock) = (None, 0, None);
        // A page that is not full is the last, unless it is past the end.
        let total = match rows.len() as u64 {
            0 if offset == 0 => 0,
            0 => read.count(select).await?,
            found if found < size => offset + found,
            found => read.count(select).await?.max(offset + found),
        };
        Ok((rows, total))
    })
}
