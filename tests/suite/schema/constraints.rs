//! What the created constraints let through, tried with raw SQL so that no entity rule helps.

use chrono::{DateTime, NaiveDate, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use uuid::Uuid;

use super::{attempt, create_cleanly};
use crate::support::{TestDb, fails};

#[derive(Debug, GenericDao)]
#[dao(table = "themes", no_register)]
struct Theme {
    #[dao(id)]
    id: i32,
    #[dao(exclusive)]
    active: bool,
}

#[derive(Debug, GenericDao)]
#[dao(table = "addresses", no_register)]
struct Address {
    #[dao(id)]
    id: i32,
    owner: i32,
    label: Option<String>,
    #[dao(exclusive(per = [owner, label]))]
    main: bool,
    #[dao(deleted_at)]
    deleted: Option<DateTime<Utc>>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "offers", no_register)]
struct Offer {
    #[dao(id)]
    id: i32,
    tenant: Option<Uuid>,
    day: Option<NaiveDate>,
    #[dao(references = Theme)]
    theme: Option<i32>,
    #[dao(exclusive(per = [tenant, day, theme]))]
    featured: bool,
}

#[derive(Debug, GenericDao)]
#[dao(table = "teams", no_register)]
struct Team {
    #[dao(id)]
    id: i32,
    #[dao(references = Member)]
    captain: Option<i32>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "members", no_register)]
struct Member {
    #[dao(id)]
    id: i32,
    #[dao(references = Team)]
    team: i32,
    #[dao(references = Self)]
    mentor: Option<i32>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "hens", no_register)]
struct Hen {
    #[dao(id)]
    id: i32,
    #[dao(references = Egg)]
    egg: i32,
}

#[derive(Debug, GenericDao)]
#[dao(table = "eggs", no_register)]
struct Egg {
    #[dao(id)]
    id: i32,
    #[dao(references = Hen)]
    hen: i32,
}

async fn refused(db: &TestDb, sql: &str, kind: ErrorKind) {
    fails(attempt(db, sql).await, kind, &[]);
}

on_all! {
    async fn one_row_of_a_table_has_the_flag(db: TestDb) {
        create_cleanly(&registry!(db; Theme)).await;
        // Without a list of columns, this also shows that no helper column is in the way.
        db.run("INSERT INTO themes VALUES (1, true), (2, false), (3, false)").await;
        refused(&db, "UPDATE themes SET active = true WHERE id = 2", ErrorKind::UniqueViolation).await;
    }

    async fn null_is_one_group_and_deleted_rows_do_not_count(db: TestDb) {
        create_cleanly(&registry!(db; Address)).await;
        db.run(
            "INSERT INTO addresses VALUES (1, 1, NULL, true, NULL), (2, 1, '', true, NULL), (3, 1, 'NULL', true, NULL),
                (4, 1, '0', true, NULL), (5, 2, NULL, true, NULL), (6, 1, NULL, false, NULL), (7, 1, NULL, false, NULL),
                (8, 1, NULL, true, '2024-01-01'), (9, 1, NULL, true, '2024-01-01')",
        )
        .await;
        for sql in [
            "INSERT INTO addresses VALUES (10, 1, NULL, true, NULL)",
            "INSERT INTO addresses VALUES (10, 1, '', true, NULL)",
            "UPDATE addresses SET deleted = NULL WHERE id = 8",
        ] {
            refused(&db, sql, ErrorKind::UniqueViolation).await;
        }
    }

    async fn the_library_moves_the_flag_without_breaking_the_constraint(db: TestDb) {
        create_cleanly(&registry!(db; Theme)).await;
        let themes = db.dao::<Theme>();
        let active = |id| Theme { id, active: true };
        themes.insert(&active(1)).await.unwrap();
        themes.insert(&active(2)).await.unwrap();
        themes.update(&active(1)).await.unwrap();
        themes.upsert(&active(3)).await.unwrap();
        themes.update_many(&[active(2), Theme { id: 3, active: false }]).await.unwrap();
        let flags: Vec<_> = themes.all().await.unwrap().iter().map(|theme| theme.active).collect();
        assert_eq!(flags, [false, true, false]);
    }

    async fn a_scope_can_have_nullable_columns_of_any_type(db: TestDb) {
        create_cleanly(&registry!(db; Offer, Theme)).await;
        let tenant = Uuid::max();
        db.run(&format!(
            "INSERT INTO offers VALUES (1, NULL, NULL, NULL, true), (2, '{tenant}', NULL, NULL, true),
                (3, NULL, '2024-01-01', NULL, true)"
        ))
        .await;
        let second = format!("INSERT INTO offers VALUES (4, '{tenant}', NULL, NULL, true)");
        refused(&db, &second, ErrorKind::UniqueViolation).await;
    }

    async fn every_key_of_a_cycle_is_enforced(db: TestDb) {
        create_cleanly(&registry!(db; Team, Member)).await;
        db.run("INSERT INTO teams VALUES (1, NULL); INSERT INTO members VALUES (1, 1, NULL); UPDATE teams SET captain = 1").await;
        for sql in ["UPDATE teams SET captain = 9", "UPDATE members SET team = 9", "UPDATE members SET mentor = 9"] {
            refused(&db, sql, ErrorKind::ForeignKeyViolation).await;
        }
    }

    async fn an_import_loads_a_created_cycle(db: TestDb) {
        let registry = registry!(db; Team, Member);
        create_cleanly(&registry).await;
        std::fs::write(db.folder().join("team.csv"), "id,captain\n1,2\n").unwrap();
        std::fs::write(db.folder().join("member.csv"), "id,team,mentor\n1,1,2\n2,1,1\n").unwrap();
        assert_eq!(registry.import(db.folder()).await.unwrap().rows(), 3);
        assert_eq!(db.dao::<Team>().get(1).await.unwrap().captain, Some(2));
    }

    async fn a_cycle_of_required_keys_is_checked_at_the_commit_where_it_can_be(db: TestDb) {
        create_cleanly(&registry!(db; Hen, Egg)).await;
        refused(&db, "INSERT INTO hens VALUES (2, 2)", ErrorKind::ForeignKeyViolation).await;
        let both = |tx: Db| async move {
            tx.execute_script("INSERT INTO hens VALUES (1, 1); INSERT INTO eggs VALUES (1, 1)").await
        };
        assert_eq!(db.transaction(both).await.is_ok(), db.backend() != Backend::MySql);
    }
}

on! { [postgres]
    async fn the_keys_of_a_cycle_can_be_put_off(db: TestDb) {
        create_cleanly(&registry!(db; Team, Member)).await;
        db.run(
            "BEGIN; SET CONSTRAINTS ALL DEFERRED; INSERT INTO teams VALUES (1, 1);
             INSERT INTO members VALUES (1, 2, 2); INSERT INTO members VALUES (2, 1, 1);
             INSERT INTO teams VALUES (2, 2); COMMIT",
        )
        .await;
        assert_eq!(db.dao::<Member>().count().await.unwrap(), 2);
    }
}
