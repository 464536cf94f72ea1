//! Foreign keys and storage engines that stand in the way of a load.

use std::fs;

use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Import};

use super::dump::{self, client};
use super::exported;
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "hen", no_register)]
struct Hen {
    #[dao(id)]
    id: i32,
    egg: i32,
}

#[derive(GenericDao)]
#[dao(table = "egg", no_register)]
struct Egg {
    #[dao(id)]
    id: i32,
    hen: i32,
}

const CYCLE: &str = "CREATE TABLE nest (id INTEGER PRIMARY KEY);
    CREATE TABLE hen (id INTEGER PRIMARY KEY, egg INTEGER NOT NULL);
    CREATE TABLE egg (id INTEGER PRIMARY KEY, hen INTEGER NOT NULL, nest INTEGER, FOREIGN KEY (hen) REFERENCES hen (id),
        FOREIGN KEY (nest) REFERENCES nest (id));
    ALTER TABLE hen ADD FOREIGN KEY (egg) REFERENCES egg (id);";

fn import(db: &TestDb, on: &Db, eggs: &str) -> Import<'static> {
    let folder = db.folder().join("in");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("hen.csv"), "id,egg\n1,2\n").unwrap();
    fs::write(folder.join("egg.csv"), format!("id,hen\n{eggs}")).unwrap();
    registry!(on; Hen, Egg).import(folder)
}

async fn assert_keys_are_checked(db: &Db) {
    let orphan = db.begin().await.unwrap();
    fails(
        orphan.dao::<Egg>().insert(&Egg { id: 9, hen: 9 }).await.map(drop),
        ErrorKind::ForeignKeyViolation,
        &[],
    );
}

on! { [postgres, mysql]
    async fn the_keys_of_a_required_cycle_are_checked_again_however_its_import_ends(db: TestDb) {
        db.run(CYCLE).await;
        let one = db.connect(Db::builder().max_connections(1)).await;
        fails(import(&db, &one, "2,1\n3,7\n").await, ErrorKind::ForeignKeyViolation, &["egg.csv, line 3"]);
        assert_keys_are_checked(&one).await;

        let (started, wait) = tokio::sync::oneshot::channel();
        let mut started = Some(started);
        let eggs: String = (2..30_000).map(|id| format!("{id},1\n")).collect();
        let mut rounds = 0;
        // The first try, with the checks on, fails before it has told of all rows.
        let dropped = import(&db, &one, &eggs).progress(move |at| {
            rounds += usize::from(at.rows > 0);
            if rounds > 12 && let Some(started) = started.take() {
                started.send(()).unwrap();
            }
        });
        tokio::select! { biased; _ = wait => {}, _ = dropped.into_future() => panic!("it was not dropped") }
        assert_keys_are_checked(&one).await;
        assert_eq!(client(&db, "SELECT count(*) FROM egg"), "0");

        let outer = one.begin().await.unwrap();
        assert_eq!(import(&db, &outer, "2,1\n").await.unwrap().rows(), 2);
        assert_keys_are_checked(&outer).await;
        outer.commit().await.unwrap();
        assert_keys_are_checked(&one).await;
    }

    async fn a_key_on_a_column_that_the_file_lacks_is_checked_too(db: TestDb) {
        db.run(&format!("{CYCLE} ALTER TABLE egg ALTER nest SET DEFAULT 5")).await;
        fails(import(&db, &db, "2,1\n").await, ErrorKind::ForeignKeyViolation, &["nest"]);
        assert_eq!(client(&db, "SELECT count(*) FROM egg"), "0");
    }
}

on! { [mysql]
    async fn a_table_that_cannot_roll_back_is_loaded_last_if_asked(db: TestDb) {
        let tables = "CREATE TABLE egg (id INT PRIMARY KEY, hen INT NOT NULL) ENGINE = MyISAM;
            CREATE TABLE hen (id INT PRIMARY KEY, egg INT NOT NULL);";
        // MySQL's GTIDs forbid a statement that writes to both kinds.
        let trigger = "CREATE TRIGGER lay AFTER INSERT ON hen FOR EACH ROW REPLACE INTO egg VALUES (NEW.egg, NEW.id);";
        let tables = &[tables, if db.is_mariadb() { trigger } else { "" }].concat();
        let registry = registry!(db; Hen, Egg);
        let (twin, folder) = exported(&db, tables, "INSERT INTO hen VALUES (1, 2); REPLACE INTO egg VALUES (2, 5);", &registry).await;
        let import = || registry.with_db(&twin).import(&folder);
        fails(import().await, ErrorKind::Schema, &["`egg` uses MyISAM", "set `allow_irreversible`"]);

        let report = import().allow_irreversible().await.unwrap();
        let order: Vec<_> = report.files().iter().map(|file| (file.name, file.irreversible)).collect();
        assert_eq!(order, [("hen", false), ("egg", true)]);
        assert!(report.to_string().contains("cannot be undone"), "{report}");
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));
    }

    async fn nothing_irreversible_is_written_by_a_dry_run_or_before_a_fault_that_can_be_found(db: TestDb) {
        db.run("CREATE TABLE egg (id INT PRIMARY KEY, hen INT NOT NULL) ENGINE = MyISAM; CREATE TABLE hen (id INT PRIMARY KEY, egg INT NOT NULL)").await;
        let counts = || client(&db, "SELECT count(*) FROM hen; SELECT count(*) FROM egg");
        assert_eq!(import(&db, &db, "2,1\n").allow_irreversible().dry_run().await.unwrap().rows(), 2);
        let eggs: String = (2..30_000).map(|id| format!("{id},1\n")).collect();
        fails(import(&db, &db, &(eggs + "x,1\n")).allow_irreversible().await, ErrorKind::Input, &["line 30000"]);
        assert_eq!(counts(), "0\n0");
        let twice = import(&db, &db, "2,1\n2,1\n").allow_irreversible().await;
        fails(twice, ErrorKind::UniqueViolation, &["egg.csv, lines 2 to 3", "cannot be undone"]);
        assert_eq!(counts(), "0\n1");
    }

    async fn a_lenient_load_still_cuts_nothing_short(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "shirt", no_register)]
        struct Shirt {
            #[dao(id)]
            id: i32,
            size: String,
            name: String,
        }
        let table = "CREATE TABLE shirt (id INT PRIMARY KEY, size ENUM('s') NOT NULL, name VARCHAR(5) NOT NULL);";
        let rows = "SET sql_mode = ''; INSERT INTO shirt VALUES (1, 'none', 'ab'), (2, 's', 'abcde');";
        let (twin, folder) = exported(&db, table, rows, &registry!(db; Shirt)).await;
        client(&twin, "ALTER TABLE shirt MODIFY name VARCHAR(2) NOT NULL");
        let one = twin.connect(Db::builder().max_connections(1)).await;
        fails(registry!(one; Shirt).import(&folder).await, ErrorKind::Value, &["shirt.csv, line 3"]);
        let long = Shirt { id: 3, size: "s".into(), name: "abc".into() };
        fails(one.dao::<Shirt>().insert(&long).await.map(drop), ErrorKind::Value, &["Shirt.name"]);
        assert_eq!(client(&twin, "SELECT count(*) FROM shirt"), "0");
    }
}

on_all! {
    async fn rows_before_their_parents_load_where_a_null_cannot_stand_in(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "node", no_register)]
        struct Node {
            #[dao(id)]
            id: i32,
            parent: Option<i32>,
        }
        let table = "CREATE TABLE node (id INTEGER PRIMARY KEY, parent INTEGER, FOREIGN KEY (parent) REFERENCES node (id),
            CHECK (id = 9 OR parent IS NOT NULL));";
        let (twin, folder) = exported(&db, table, "INSERT INTO node VALUES (9, NULL), (5, 9), (1, 5);", &registry!(db; Node)).await;
        let file = twin.folder().join("node.csv");
        fs::write(&file, "id,parent\n1,5\n5,7\n9,\n").unwrap();
        fails(twin.dao::<Node>().import(file).await, ErrorKind::ForeignKeyViolation, &["line 3"]);

        let import = || registry!(twin; Node).import(&folder);
        assert_eq!(import().dry_run().await.unwrap().bad_rows().len(), 0);
        import().await.unwrap();
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));
    }
}

on! { [postgres]
    async fn a_key_with_a_period_is_met_by_a_longer_one(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "stay", no_register)]
        struct Stay {
            #[dao(id)]
            room: i32,
            #[dao(sql_type(postgres = "daterange"))]
            days: String,
        }
        if db.version().0 < 18 {
            return;
        }
        client(&db, "CREATE EXTENSION btree_gist; CREATE TABLE room (id int, days daterange, PRIMARY KEY (id, days WITHOUT OVERLAPS));
            CREATE TABLE stay (room int PRIMARY KEY, days daterange NOT NULL, FOREIGN KEY (room, PERIOD days) REFERENCES room (id, PERIOD days) DEFERRABLE);
            INSERT INTO room VALUES (1, '[2020-01-01,)');");
        let file = db.folder().join("stay.csv");
        fs::write(&file, "room,days\n1,\"[2021-01-01,2021-01-05)\"\n").unwrap();
        assert_eq!(db.dao::<Stay>().import(file).dry_run().await.unwrap().bad_rows().len(), 0);
    }
}
