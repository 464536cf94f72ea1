//! The root package only owns the tests and the examples; the library is in `dao-core`.

#[cfg(doctest)]
#[doc = include_str!("../docs/attributes.md")]
mod attributes {}

#[cfg(doctest)]
#[doc = include_str!("../docs/files.md")]
mod files {}

#[cfg(doctest)]
#[doc = include_str!("../docs/typed-files.md")]
mod typed_files {}

#[cfg(doctest)]
#[doc = include_str!("../docs/queries.md")]
mod queries {}

#[cfg(doctest)]
#[doc = include_str!("../docs/relations.md")]
mod relations {}

#[cfg(doctest)]
#[doc = include_str!("../docs/expressions.md")]
mod expressions {}

#[cfg(doctest)]
#[doc = include_str!("../docs/repositories.md")]
mod repositories {}

#[cfg(doctest)]
#[doc = include_str!("../docs/finders.md")]
mod finders {}

#[cfg(doctest)]
#[doc = include_str!("../docs/command-line.md")]
mod command_line {}

#[cfg(doctest)]
#[doc = include_str!("../docs/migrations.md")]
mod migrations {}

#[doc = include_str!("../docs/schema.md")]
mod schema {}

#[cfg(doctest)]
#[doc = include_str!("../docs/types.md")]
mod types {}

#[cfg(doctest)]
#[doc = include_str!("../docs/writing.md")]
mod writing {}

#[cfg(doctest)]
#[doc = include_str!("../docs/transactions.md")]
mod transactions {}

#[cfg(doctest)]
#[doc = include_str!("../docs/rules.md")]
mod rules {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../docs/deployment.md")]
mod deployment {}

#[cfg(doctest)]
#[doc = include_str!("../docs/getting-started.md")]
mod getting_started {}

#[cfg(doctest)]
#[doc = include_str!("../docs/performance.md")]
mod performance {}

#[cfg(doctest)]
#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}

#[cfg(doctest)]
#[doc = include_str!("../docs/modelling.md")]
mod modelling {}
