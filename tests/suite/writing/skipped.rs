//! What a write reports is what happened, also where a trigger skips it or makes it elsewhere.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::restore::dump::client;
use crate::support::fails;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "sale", no_register)]
struct Sale {
    #[dao(id, generated)]
    id: i64,
    amount: i64,
}

fn sales(amounts: impl IntoIterator<Item = i64>) -> Vec<NewSale> {
    amounts.into_iter().map(|amount| NewSale { amount }).collect()
}

/// Large amounts go to a child table, and negative ones only to the log.
const ROUTING: &str = "
    CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF NEW.amount < 0 THEN INSERT INTO log VALUES (NEW.amount); RETURN NULL; END IF;
        IF NEW.amount > 100 AND TG_OP = 'INSERT' THEN INSERT INTO large VALUES (NEW.*); RETURN NULL; END IF;
        RETURN NEW;
    END $$;
    CREATE TRIGGER route BEFORE INSERT OR UPDATE ON sale FOR EACH ROW EXECUTE FUNCTION route()";
const TABLES: &str =
    "CREATE TABLE sale (id {id}, amount BIGINT NOT NULL); CREATE TABLE log (amount BIGINT)";
const CHILD: &str = "CREATE TABLE large () INHERITS (sale)";
const IGNORING: &str = "
    CREATE TRIGGER new BEFORE INSERT ON sale WHEN NEW.amount < 0 BEGIN INSERT INTO log VALUES (NEW.amount); SELECT RAISE(IGNORE); END;
    CREATE TRIGGER old BEFORE UPDATE ON sale WHEN NEW.amount < 0 BEGIN INSERT INTO log VALUES (NEW.amount); SELECT RAISE(IGNORE); END";

on! { [sqlite, postgres]
    async fn a_write_that_a_trigger_drops_is_an_error_that_leaves_nothing(db: TestDb) {
        db.run(TABLES).await;
        db.run(&db.pick(IGNORING.to_owned(), [CHILD, ROUTING].join(";"), String::new())).await;
        let dao = db.dao::<Sale>();
        let kept = dao.insert(&NewSale { amount: 1 }).await.unwrap();
        fails(dao.insert(&NewSale { amount: -1 }).await, ErrorKind::Other, &["trigger"]);
        fails(dao.insert_many_returning(&sales([2, -1])).await, ErrorKind::Other, &["trigger"]);
        fails(dao.upsert(&Sale { id: 50, amount: -1 }).await, ErrorKind::Other, &["trigger"]);
        fails(dao.upsert_many(&[(50, 2), (51, -1)].map(|(id, amount)| Sale { id, amount })).await, ErrorKind::Other, &["trigger"]);
        fails(dao.update(&Sale { amount: -1, ..kept }).await, ErrorKind::Other, &["trigger"]);
        fails(dao.update(&Sale { id: 9, amount: -1 }).await, ErrorKind::NotFound, &[]);
        assert_eq!(client(&db, "SELECT amount FROM sale UNION ALL SELECT amount FROM log"), "1");
        assert_eq!(dao.insert_many(&sales([2, -1, 3])).await.unwrap(), 2);
        assert_eq!(dao.count().await.unwrap(), 3);
    }
}

on! { [postgres]
    async fn a_row_that_a_trigger_sends_to_a_child_table_is_stored_and_counted(db: TestDb) {
        db.run(&[TABLES, CHILD].join(";")).await;
        let dao = db.dao::<Sale>();
        assert_eq!(dao.insert_many(&sales([1])).await.unwrap(), 1);
        client(&db, ROUTING);
        assert_eq!(dao.insert_many(&sales([2, 200, -1])).await.unwrap(), 2);
        assert_eq!(dao.insert_many(&sales(0..300)).await.unwrap(), 300);
        let large = dao.insert(&NewSale { amount: 500 }).await.unwrap();
        assert_eq!(client(&db, "SELECT id FROM large WHERE amount = 500"), large.id.to_string());
        let both = dao.insert_many_returning(&sales([600, 6])).await.unwrap();
        assert_eq!(dao.find_many(both.iter().map(|sale| sale.id)).await.unwrap(), both);
        let given = Sale { id: 9000, amount: 700 };
        assert_eq!(dao.upsert(&given).await.unwrap(), given);
        assert_eq!(client(&db, "SELECT count(*) FROM sale UNION ALL SELECT count(*) FROM log"), "307\n1");
    }

    async fn an_update_that_is_skipped_for_changing_nothing_gives_the_row(db: TestDb) {
        db.run(&format!("{TABLES}; CREATE TRIGGER same BEFORE UPDATE ON sale FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()")).await;
        let dao = db.dao::<Sale>();
        let rows = dao.insert_many_returning(&sales([1, 2])).await.unwrap();
        assert_eq!(dao.update(&rows[0]).await.unwrap(), rows[0]);
        assert_eq!(dao.upsert(&rows[0]).await.unwrap(), rows[0]);
        assert_eq!(dao.update_many(&rows).await.unwrap(), 2);
    }
}

on! { [sqlite]
    async fn writes_through_a_view_are_counted(db: TestDb) {
        db.run("CREATE TABLE stored (id {id}, amount BIGINT NOT NULL); CREATE VIEW sale AS SELECT * FROM stored;
            CREATE TRIGGER new INSTEAD OF INSERT ON sale BEGIN INSERT INTO stored VALUES (NEW.id, NEW.amount); END;
            CREATE TRIGGER changed INSTEAD OF UPDATE ON sale BEGIN UPDATE stored SET amount = NEW.amount WHERE id = OLD.id; END;
            CREATE TRIGGER gone INSTEAD OF DELETE ON sale BEGIN DELETE FROM stored WHERE id = OLD.id; END").await;
        let dao = db.dao::<Sale>();
        assert_eq!(dao.insert_many(&sales(1..=5)).await.unwrap(), 5);
        assert_eq!(dao.filter(Sale::AMOUNT.gt(3)).update([Sale::AMOUNT.set(0)]).await.unwrap(), 2);
        assert_eq!(dao.update_many(&[1, 2].map(|id| Sale { id, amount: 9 })).await.unwrap(), 2);
        assert_eq!((dao.delete(1).await.unwrap(), dao.delete(1).await.unwrap()), (true, false));
        assert_eq!(dao.filter(Sale::AMOUNT.eq(0)).delete().await.unwrap(), 2);
        assert_eq!(client(&db, "SELECT amount FROM stored"), "9\n3");
    }
}
