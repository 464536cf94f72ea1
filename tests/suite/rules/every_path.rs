//! Every rule crossed with every write path, for an entity with hooks and for one without, whose
//! batches take the bulk paths.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Result};

use crate::support::TestDb;
use crate::writing::dialects;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Path {
    Insert,
    InsertMany,
    InsertManyReturning,
    Upsert,
    UpsertBy,
    UpsertMany,
    Update,
    UpdateMany,
    QueryUpdate,
    Delete,
    QueryDelete,
}
use Path::*;

const INSERTING: [Path; 6] =
    [Insert, InsertMany, InsertManyReturning, Upsert, UpsertBy, UpsertMany];
const UPDATING: [Path; 6] = [Update, UpdateMany, QueryUpdate, Upsert, UpsertBy, UpsertMany];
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

macro_rules! doc {
    ($($hooks:ident)?) => {
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "docs", no_register $(, $hooks)?)]
        pub struct Doc {
            #[dao(id, generated)]
            pub id: i64,
            pub name: String,
            pub note: String,
            #[dao(exclusive)]
            pub pinned: bool,
            #[dao(version)]
            pub version: i32,
            #[dao(created_at)]
            pub created_at: DateTime<Utc>,
            #[dao(updated_at)]
            pub updated_at: DateTime<Utc>,
            #[dao(deleted_at)]
            pub deleted_at: Option<DateTime<Utc>>,
        }

        /// Writes `given` along the path, with `other` beside it in a batch.
        pub async fn write(db: &Db, path: Path, given: &plain::Doc, other: &plain::Doc) -> Result<()> {
            let convert = |doc: &plain::Doc| {
                let plain::Doc { id, name, note, pinned, version, created_at, updated_at, deleted_at } = doc.clone();
                let new = NewDoc { name: name.clone(), note: note.clone(), pinned };
                (Doc { id, name, note, pinned, version, created_at, updated_at, deleted_at }, new)
            };
            let (docs, (row, new), (other_row, other_new)) = (db.dao::<Doc>(), convert(given), convert(other));
            let subject = db.dao::<plain::Doc>().filter(plain::Doc::NAME.eq(&given.name));
            let found = |any: bool| any.then_some(()).ok_or_else(|| generic_dao::Error::new(ErrorKind::NotFound, "no row"));
            match path {
                Insert => docs.insert(&new).await.map(drop),
                InsertMany => docs.insert_many(&[new, other_new]).await.map(drop),
                InsertManyReturning => docs.insert_many_returning(&[new, other_new]).await.map(drop),
                Upsert => docs.upsert(&row).await.map(drop),
                UpsertBy => docs.upsert_by(Doc::NAME, &new).await.map(drop),
                UpsertMany => docs.upsert_many(&[other_row, row]).await.map(drop),
                Update => docs.update(&row).await.map(drop),
                UpdateMany => docs.update_many(&[other_row, row]).await.map(drop),
                QueryUpdate => found(subject.update([plain::Doc::NOTE.set(&row.note), plain::Doc::PINNED.set(row.pinned)]).await? > 0),
                Delete => found(docs.delete(row.id).await?),
                QueryDelete => found(subject.delete().await? > 0),
            }
        }
    };
}

mod plain {
    use super::*;
    doc!();
}

mod hooked {
    use super::*;
    doc!(hooks);

    async fn record(db: &Db, event: &str, name: &str) -> Result<()> {
        db.dao::<Event>().insert(&NewEvent { text: format!("{event} {name}") }).await.map(drop)
    }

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
    pinned: bool,
}

impl Case {
    async fn write(&self, given: &plain::Doc, other: &plain::Doc) -> Result<()> {
        match self.hooks {
            true => hooked::write(&self.db, self.path, given, other).await,
            false => plain::write(&self.db, self.path, given, other).await,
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
        write!(f, "{:?}, hooks: {}, pinned: {}", self.path, self.hooks, self.pinned)
    }
}

/// Runs `check` on fresh rows for each path, with and without hooks, taking the flag and not.
async fn each_case(db: &TestDb, paths: &[Path], check: impl AsyncFn(&Case)) {
    db.run("CREATE TABLE IF NOT EXISTS events (id {id}, text {text});
            CREATE TABLE IF NOT EXISTS docs (id {id}, name {text} UNIQUE, note {text}, pinned BOOLEAN, version INTEGER,
                created_at {instant}, updated_at {instant}, deleted_at {instant})").await;
    if db.backend() == generic_dao::Backend::Postgres {
        db.run("ALTER TABLE docs ALTER id RESTART WITH 1000").await;
    }
    for dialect in dialects(db).await {
        for &path in paths {
            for (hooks, pinned) in [(false, false), (false, true), (true, false), (true, true)] {
                // These do not compile with hooks.
                if !(hooks && matches!(path, QueryUpdate | QueryDelete)) {
                    db.run(ROWS).await;
                    check(&Case { db: dialect.clone(), path, hooks, pinned }).await;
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
        each_case(&db, &[Update, UpdateMany, Upsert, UpsertMany], async |case| {
            let before = case.db.dao::<plain::Doc>().all().await.unwrap();
            let stale = plain::Doc { version: 4, pinned: case.pinned, ..case.given("subject").await };
            let error = case.write(&stale, &case.given("bystander").await).await.unwrap_err();
            assert_eq!((error.kind(), error.fields()), (ErrorKind::StaleVersion, &["version"][..]), "{case}: {error}");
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
            let is_upsert = matches!(case.path, Upsert | UpsertBy | UpsertMany);
            assert_eq!(error.kind(), if is_upsert { ErrorKind::UniqueViolation } else { ErrorKind::NotFound }, "{case}: {error}");
            assert_eq!(case.db.dao::<plain::Doc>().with_deleted().all().await.unwrap(), before, "{case}");
        }).await;
    }
}
