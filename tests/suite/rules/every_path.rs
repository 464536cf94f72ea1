//! Every rule crossed with every write path: for an entity with hooks and for one without, whose
//! batches take the bulk paths, and with the rules on its own fields and in an embedded struct.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{DaoExt, ErrorKind, Result};

use crate::support::TestDb;
use crate::writing::dialects;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Path {
    Insert,
    InsertMany,
    InsertManyReturning,
    InsertOrIgnore,
    InsertManyOrIgnore,
    Upsert,
    UpsertBy,
    UpsertByColumns,
    UpsertMany,
    Update,
    UpdateMany,
    Patch,
    QueryUpdate,
    Delete,
    QueryDelete,
}
use Path::*;

const INSERTING: [Path; 9] = [
    Insert,
    InsertMany,
    InsertManyReturning,
    InsertOrIgnore,
    InsertManyOrIgnore,
    Upsert,
    UpsertBy,
    UpsertByColumns,
    UpsertMany,
];
const UPDATING: [Path; 8] =
    [Update, UpdateMany, Patch, QueryUpdate, Upsert, UpsertBy, UpsertByColumns, UpsertMany];
const DELETING: [Path; 2] = [Delete, QueryDelete];

/// `holder` has the flag, `subject` is written to, and `bystander` fills batches.
const ROWS: &str = "
    DELETE FROM docs; DELETE FROM events;
    INSERT INTO docs (id, name, note, pinned, version, created_at, updated_at) VALUES
        (1, 'holder', '', TRUE, 5, '2001-01-01 00:00:00', '2001-01-01 00:00:00'),
        (2, 'subject', '', FALSE, 5, '2001-01-01 00:00:00', '2001-01-01 00:00:00'),
        (3, 'bystander', '', FALSE, 5, '2001-01-01 00:00:00', '2001-01-01 00:00:00')";

fn long_ago() -> DateTime<Utc> {
    "2001-01-01T00:00:00Z".parse().unwrap()
}

#[derive(Debug, Clone, PartialEq, DaoEmbed)]
pub struct Audit {
    #[dao(version)]
    version: i32,
    #[dao(created_at)]
    created_at: DateTime<Utc>,
    #[dao(updated_at)]
    updated_at: DateTime<Utc>,
}

/// The entity, with its three rules in these fields, and a `write` for it.
macro_rules! doc {
    ([$($hooks:ident)?] { $($rules:tt)* } |$audit:ident| $($name:ident: $value:expr),*) => {
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "docs", no_register $(, $hooks)?)]
        pub struct Doc {
            #[dao(id, generated)]
            pub id: i64,
            pub name: String,
            pub note: String,
            $($rules)*
            #[dao(exclusive)]
            pub pinned: bool,
            #[dao(deleted_at)]
            pub deleted_at: Option<DateTime<Utc>>,
        }

        #[derive(DaoPatch)]
        #[dao(entity = Doc)]
        struct DocPatch {
            note: Option<String>,
            pinned: Option<bool>,
            version: i32,
        }

        /// Writes `given` along the path, with `other` beside it in a batch.
        pub async fn write(db: &Db, path: Path, given: &plain::Doc, other: &plain::Doc) -> Result<()> {
            let convert = |doc: &plain::Doc| {
                let plain::Doc { id, name, note, pinned, version, created_at, updated_at, deleted_at } = doc.clone();
                let new = NewDoc { name: name.clone(), note: note.clone(), pinned };
                let $audit = Audit { version, created_at, updated_at };
                (Doc { id, name, note, pinned, deleted_at, $($name: $value),* }, new)
            };
            let (docs, (row, new), (other_row, other_new)) = (db.dao::<Doc>(), convert(given), convert(other));
            let found = |any: bool| any.then_some(()).ok_or_else(|| generic_dao::Error::new(ErrorKind::NotFound, "no row"));
            let patch = DocPatch { note: Some(row.note.clone()), pinned: Some(row.pinned), version: given.version };
            let subject = db.dao::<Unhooked>().filter(Unhooked::NAME.eq(&given.name));
            match path {
                Insert => docs.insert(&new).await.map(drop),
                InsertMany => docs.insert_many(&[new, other_new]).await.map(drop),
                InsertManyReturning => docs.insert_many_returning(&[new, other_new]).await.map(drop),
                InsertOrIgnore => found(docs.insert_or_ignore(&new).await?.is_some()),
                InsertManyOrIgnore => found(docs.insert_many_or_ignore(&[new, other_new]).await? > 0),
                Upsert => docs.upsert(&row).await.map(drop),
                UpsertBy => docs.upsert_by(Doc::NAME, &new).await.map(drop),
                UpsertByColumns => docs.upsert_by_columns((Doc::NAME,), &new).await.map(drop),
                UpsertMany => docs.upsert_many(&[other_row, row]).await.map(drop),
                Update => docs.update(&row).await.map(drop),
                UpdateMany => docs.update_many(&[other_row, row]).await.map(drop),
                Patch => docs.patch(row.id, &patch).await.map(drop),
                QueryUpdate => found(subject.update([Unhooked::NOTE.set(&row.note), Unhooked::PINNED.set(row.pinned)]).await? > 0),
                Delete => found(docs.delete(row.id).await?),
                QueryDelete => found(subject.delete().await? > 0),
            }
        }
    };
}

macro_rules! with_own_rules {
    ($($hooks:ident)?) => {
        type Unhooked = plain::Doc;
        doc!([$($hooks)?] {
            #[dao(version)]
            pub version: i32,
            #[dao(created_at)]
            pub created_at: DateTime<Utc>,
            #[dao(updated_at)]
            pub updated_at: DateTime<Utc>,
        } |audit| version: audit.version, created_at: audit.created_at, updated_at: audit.updated_at);
    };
}

macro_rules! with_embedded_rules {
    ($($hooks:ident)?) => {
        type Unhooked = embedded::Doc;
        doc!([$($hooks)?] { #[dao(embed, managed, prefix = "")] pub audit: Audit, } |audit| audit: audit);
    };
}

async fn record(db: &Db, event: &str, name: &str) -> Result<()> {
    db.dao::<Event>().insert(&NewEvent { text: format!("{event} {name}") }).await.map(drop)
}

macro_rules! hooks {
    () => {
        impl Hooks for Doc {
            async fn before_insert(new: &mut NewDoc, db: &Db) -> Result<()> {
                new.note.push_str(" inserted");
                record(db, "before_insert", &new.name).await
            }
            async fn after_insert(&self, db: &Db) -> Result<()> {
                record(db, "after_insert", &self.name).await
            }
            async fn before_update(&mut self, db: &Db) -> Result<()> {
                self.note.push_str(" updated");
                record(db, "before_update", &self.name).await
            }
            async fn after_update(&self, db: &Db) -> Result<()> {
                record(db, "after_update", &self.name).await
            }
            async fn before_delete(&self, db: &Db) -> Result<()> {
                record(db, "before_delete", &self.name).await
            }
            async fn after_delete(&self, db: &Db) -> Result<()> {
                record(db, "after_delete", &self.name).await
            }
        }
    };
}

mod plain {
    use super::*;
    with_own_rules!();
}

mod hooked {
    use super::*;
    with_own_rules!(hooks);
    hooks!();
}

mod embedded {
    use super::*;
    with_embedded_rules!();
}

mod embedded_and_hooked {
    use super::*;
    with_embedded_rules!(hooks);
    hooks!();
}

#[derive(GenericDao)]
#[dao(table = "events", no_register)]
struct Event {
    #[dao(id, generated)]
    id: i64,
    text: String,
}

struct Case {
    db: Db,
    path: Path,
    hooks: bool,
    is_embedded: bool,
    pinned: bool,
}

impl Case {
    async fn write(&self, given: &plain::Doc, other: &plain::Doc) -> Result<()> {
        let (db, path) = (&self.db, self.path);
        match (self.hooks, self.is_embedded) {
            (false, false) => plain::write(db, path, given, other).await,
            (true, false) => hooked::write(db, path, given, other).await,
            (false, true) => embedded::write(db, path, given, other).await,
            (true, true) => embedded_and_hooked::write(db, path, given, other).await,
        }
    }

    async fn stored(&self, name: &str) -> plain::Doc {
        self.db
            .dao::<plain::Doc>()
            .with_deleted()
            .filter(plain::Doc::NAME.eq(name))
            .one()
            .await
            .unwrap()
    }

    /// The row as a caller passes it, with nonsense in the fields that are not the caller's to set.
    async fn given(&self, name: &str) -> plain::Doc {
        let nonsense = DateTime::UNIX_EPOCH;
        let stored = self.stored(name).await;
        plain::Doc {
            note: "note".into(),
            created_at: nonsense,
            updated_at: nonsense,
            deleted_at: Some(nonsense),
            ..stored
        }
    }

    async fn assert_hooks_and_flag(&self, verb: &str, written: &plain::Doc) {
        let events = self
            .db
            .dao::<Event>()
            .filter(Event::TEXT.ends_with(&written.name))
            .select(Event::TEXT)
            .all()
            .await
            .unwrap();
        let expected = ["before", "after"].map(|when| format!("{when}_{verb} {}", written.name));
        assert_eq!(events, if self.hooks { &expected[..] } else { &[] }, "{self}");
        if verb != "delete" {
            let note = if self.hooks {
                format!("note {}ed", verb.trim_end_matches('e'))
            } else {
                "note".into()
            };
            assert_eq!((&written.note, written.pinned), (&note, self.pinned), "{self}");
            let holder = self.stored("holder").await;
            assert_eq!(
                (holder.pinned, holder.version),
                if self.pinned { (false, 6) } else { (true, 5) },
                "{self}"
            );
        }
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { path, hooks, is_embedded, pinned, .. } = self;
        write!(f, "{path:?}, hooks: {hooks}, embedded: {is_embedded}, pinned: {pinned}")
    }
}

/// Runs `check` on fresh rows for each path and each of the entities, taking the flag and not.
async fn each_case(db: &TestDb, paths: &[Path], check: impl AsyncFn(&Case)) {
    db.run("CREATE TABLE IF NOT EXISTS events (id {id}, text {text});
            CREATE TABLE IF NOT EXISTS docs (id {id}, name {text} UNIQUE, note {text}, pinned BOOLEAN, version INTEGER,
                created_at {instant}, updated_at {instant}, deleted_at {instant})").await;
    if db.backend() == generic_dao::Backend::Postgres {
        db.run("ALTER TABLE docs ALTER id RESTART WITH 1000").await;
    }
    for dialect in dialects(db).await {
        for &path in paths {
            for [hooks, is_embedded, pinned] in
                (0..8).map(|bits| [1, 2, 4].map(|bit| bits & bit > 0))
            {
                // These do not compile with hooks.
                if !(hooks && matches!(path, QueryUpdate | QueryDelete)) {
                    db.run(ROWS).await;
                    check(&Case { db: dialect.clone(), path, hooks, is_embedded, pinned }).await;
                }
            }
        }
    }
}

on_all! {
    async fn a_new_row_follows_every_rule(db: TestDb) {
        each_case(&db, &INSERTING, async |case| {
            let template = case.given("subject").await;
            let given = plain::Doc { id: 100, name: "new".into(), pinned: case.pinned, ..template.clone() };
            case.write(&given, &plain::Doc { id: 101, name: "other".into(), ..template }).await.unwrap();
            let new = case.stored("new").await;
            assert!(new.created_at > long_ago(), "{case}");
            assert_eq!((new.version, new.updated_at, new.deleted_at), (1, new.created_at, None), "{case}");
            case.assert_hooks_and_flag("insert", &new).await;
        }).await;
    }

    async fn a_changed_row_follows_every_rule(db: TestDb) {
        each_case(&db, &UPDATING, async |case| {
            let given = plain::Doc { pinned: case.pinned, ..case.given("subject").await };
            case.write(&given, &case.given("bystander").await).await.unwrap();
            let changed = case.stored("subject").await;
            assert!(changed.updated_at > long_ago(), "{case}");
            assert_eq!((changed.id, changed.version, changed.created_at, changed.deleted_at), (2, 6, long_ago(), None), "{case}");
            case.assert_hooks_and_flag("update", &changed).await;
        }).await;
    }

    async fn a_deleted_row_follows_every_rule(db: TestDb) {
        each_case(&db, &DELETING, async |case| {
            let given = case.given("subject").await;
            case.write(&given, &given).await.unwrap();
            let marked = case.stored("subject").await;
            assert!(marked.updated_at > long_ago(), "{case}");
            assert_eq!((marked.version, marked.created_at, marked.deleted_at), (6, long_ago(), Some(marked.updated_at)), "{case}");
            case.assert_hooks_and_flag("delete", &marked).await;
        }).await;
    }

    async fn a_stale_row_changes_nothing(db: TestDb) {
        each_case(&db, &[Update, UpdateMany, Patch, Upsert, UpsertMany], async |case| {
            let before = case.db.dao::<plain::Doc>().all().await.unwrap();
            let stale = plain::Doc { version: 4, pinned: case.pinned, ..case.given("subject").await };
            let error = case.write(&stale, &case.given("bystander").await).await.unwrap_err();
            let field = if case.is_embedded { "audit.version" } else { "version" };
            assert_eq!((error.kind(), error.fields()), (ErrorKind::StaleVersion, &[field][..]), "{case}: {error}");
            assert_eq!(case.db.dao::<plain::Doc>().all().await.unwrap(), before, "{case}");
            assert_eq!(case.db.dao::<Event>().count().await.unwrap(), 0, "{case}");
        }).await;
    }

    async fn a_row_that_is_passed_over_changes_nothing(db: TestDb) {
        each_case(&db, &[InsertOrIgnore, InsertManyOrIgnore], async |case| {
            let before = case.db.dao::<plain::Doc>().all().await.unwrap();
            let taken = plain::Doc { pinned: case.pinned, ..case.given("subject").await };
            let error = case.write(&taken, &case.given("bystander").await).await.unwrap_err();
            assert_eq!(error.to_string(), "no row", "{case}");
            assert_eq!(case.db.dao::<plain::Doc>().all().await.unwrap(), before, "{case}");
            assert_eq!(case.db.dao::<Event>().count().await.unwrap(), 0, "{case}");
        }).await;
    }

    async fn a_soft_deleted_row_is_passed_over(db: TestDb) {
        each_case(&db, &[&UPDATING[..], &DELETING].concat(), async |case| {
            case.db.dao::<plain::Doc>().delete(2).await.unwrap();
            let before = case.db.dao::<plain::Doc>().with_deleted().all().await.unwrap();
            let given = plain::Doc { pinned: case.pinned, ..case.given("subject").await };
            let error = case.write(&given, &case.given("bystander").await).await.unwrap_err();
            let is_upsert = matches!(case.path, Upsert | UpsertBy | UpsertByColumns | UpsertMany);
            assert_eq!(error.kind(), if is_upsert { ErrorKind::UniqueViolation } else { ErrorKind::NotFound }, "{case}: {error}");
            assert_eq!(case.db.dao::<plain::Doc>().with_deleted().all().await.unwrap(), before, "{case}");
        }).await;
    }
}
