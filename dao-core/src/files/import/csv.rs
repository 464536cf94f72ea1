//! Splits CSV into cells. The `csv` crate will not do: it cannot tell `""` from an empty cell, drops
//! empty lines, and lets an open quote swallow the rest of the file.

use std::ops::Range;

use super::source::without_line_ending;
use crate::error::Result;

/// Four times the columns of a spreadsheet. It bounds the memory that a line of commas takes.
pub(super) const MAX_CELLS: usize = 65_536;

#[derive(Debug, Clone, Copy)]
pub(super) struct Dialect {
    pub delimiter: u8,
    /// A space after the delimiter belongs to it.
    pub spaced: bool,
}

/// One record of any format.
#[derive(Debug, Default)]
pub(super) struct Record {
    /// The lines as they were read, and behind them the cells that had to be rewritten.
    pub text: String,
    pub cells: Vec<Span>,
    /// Whether a cell of CSV stands without quotes.
    pub has_bare_cell: bool,
    /// The text of each [`Span::Unfit`], and what is wrong with it.
    pub unfit: Vec<(Range<usize>, String)>,
    /// Why the record cannot be read.
    pub fault: Option<String>,
}

#[derive(Debug, Clone)]
pub(super) enum Span {
    /// Nothing stands here.
    Blank,
    Text(Range<usize>),
    /// JSON other than a string.
    Json(Range<usize>),
    /// A date or a time that the file has as such, in ISO 8601.
    #[cfg_attr(not(any(feature = "parquet", feature = "xlsx")), allow(dead_code))]
    Moment(Range<usize>),
    /// A typed cell that no value of the field stands for: its place in [`Record::unfit`].
    #[cfg_attr(not(any(feature = "parquet", feature = "xlsx")), allow(dead_code))]
    Unfit(usize),
}

impl Record {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
        self.unfit.clear();
        self.has_bare_cell = false;
        self.fault = None;
    }

    pub fn text_of(&self, cell: &Span) -> &str {
        match cell {
            Span::Blank => "",
            Span::Text(range) | Span::Json(range) | Span::Moment(range) => {
                &self.text[range.clone()]
            }
            Span::Unfit(number) => &self.text[self.unfit[*number].0.clone()],
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| self.text_of(cell))
    }

    /// Whether no cell has more than white space.
    pub fn is_empty(&self) -> bool {
        self.texts().all(|text| text.trim().is_empty())
    }

    /// Keeps text that is not in the lines as it stands.
    pub fn keep(&mut self, text: &str) -> Range<usize> {
        self.text.push_str(text);
        self.text.len() - text.len()..self.text.len()
    }

    /// Splits the line in `text`. While a quote is open, `more` is asked to append the next line.
    pub fn split_csv(
        &mut self,
        dialect: Dialect,
        mut more: impl FnMut(&mut String) -> Result<bool>,
    ) -> Result<()> {
        let (mut at, mut escaped) = (0, Vec::new());
        loop {
            let number = self.cells.len() + 1;
            if number > MAX_CELLS {
                return self.fail(format!("the row has more than {MAX_CELLS} cells"));
            }
            if self.text.as_bytes().get(at) == Some(&b'"') {
                let Some((close, has_quotes)) = self.closing_quote(at + 1, &mut more)? else {
                    return self
                        .fail(format!("the quote that opens cell {number} is never closed"));
                };
                escaped.extend(has_quotes.then_some(number - 1));
                self.cells.push(Span::Text(at + 1..close));
                let is_filler = |byte: &u8| *byte == b' ' && dialect.delimiter != b' ';
                at = close + 1 + self.text[close + 1..].bytes().take_while(is_filler).count();
            } else {
                let end = at
                    + memchr::memchr(dialect.delimiter, &self.text.as_bytes()[at..])
                        .unwrap_or_else(|| without_line_ending(&self.text[at..]).len());
                self.cells.push(if end == at { Span::Blank } else { Span::Text(at..end) });
                self.has_bare_cell = true;
                at = end;
            }
            match self.text.as_bytes().get(at) {
                None | Some(b'\r' | b'\n') => break,
                Some(byte) if *byte == dialect.delimiter => at += 1,
                Some(_) => {
                    return self.fail(format!(
                        "the quote that opens cell {number} is not closed at the cell's end; a quote inside a cell must be doubled"
                    ));
                }
            }
            at += usize::from(dialect.spaced && self.text[at..].starts_with(' '));
        }
        for cell in escaped {
            if let Span::Text(doubled) = self.cells[cell].clone() {
                self.cells[cell] = Span::Text(self.keep_with_single_quotes(doubled));
            }
        }
        Ok(())
    }

    /// Copies a part of the text in which every quote is doubled.
    fn keep_with_single_quotes(&mut self, mut rest: Range<usize>) -> Range<usize> {
        let start = self.text.len();
        while let Some(quote) = self.text[rest.clone()].bytes().position(|byte| byte == b'"') {
            self.text.extend_from_within(rest.start..=rest.start + quote);
            rest.start += quote + 2;
        }
        self.text.extend_from_within(rest);
        start..self.text.len()
    }

    /// Where the quoted cell ends, and whether it has doubled quotes.
    fn closing_quote(
        &mut self,
        mut at: usize,
        more: &mut impl FnMut(&mut String) -> Result<bool>,
    ) -> Result<Option<(usize, bool)>> {
        let mut has_quotes = false;
        loop {
            match self.text[at..].find('"').map(|offset| at + offset) {
                Some(quote) if self.text[quote + 1..].starts_with('"') => {
                    (at, has_quotes) = (quote + 2, true);
                }
                Some(quote) => return Ok(Some((quote, has_quotes))),
                None => {
                    at = self.text.len();
                    if !more(&mut self.text)? {
                        return Ok(None);
                    }
                }
            }
        }
    }

    fn fail(&mut self, fault: String) -> Result<()> {
        self.fault = Some(fault);
        Ok(())
    }
}
