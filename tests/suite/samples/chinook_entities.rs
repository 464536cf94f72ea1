//! Chinook's tables as entities, under the names of each edition.

macro_rules! editions {
    ($($entity:ident $pascal:tt $snake:tt $fields:tt)*) => {
        editions!(@one pascal_case "PascalCase" $($entity $pascal $fields)*);
        editions!(@one snake_case "snake_case" $($entity $snake $fields)*);
    };
    (@one $module:ident $case:tt $($entity:ident $table:tt $fields:tt)*) => {
        pub mod $module {
            use chrono::NaiveDateTime;
            use generic_dao::prelude::*;
            use rust_decimal::Decimal;

            $(
                #[derive(GenericDao)]
                #[dao(table = $table, rename_all = $case, no_register)]
                struct $entity $fields
            )*

            pub fn registry(db: &Db) -> Registry {
                Registry::builder()$(.register::<$entity>())*.build(db).unwrap()
            }
        }
    };
}

editions! {
    Album "Album" "album" {
        #[dao(id)] album_id: i32,
        #[dao(len = 160)] title: String,
        #[dao(references = Artist)] artist_id: i32,
    }
    Artist "Artist" "artist" {
        #[dao(id)] artist_id: i32,
        #[dao(len = 120)] name: Option<String>,
    }
    Customer "Customer" "customer" {
        #[dao(id)] customer_id: i32,
        #[dao(len = 40)] first_name: String,
        #[dao(len = 20)] last_name: String,
        #[dao(len = 80)] company: Option<String>,
        #[dao(len = 70)] address: Option<String>,
        #[dao(len = 40)] city: Option<String>,
        #[dao(len = 40)] state: Option<String>,
        #[dao(len = 40)] country: Option<String>,
        #[dao(len = 10)] postal_code: Option<String>,
        #[dao(len = 24)] phone: Option<String>,
        #[dao(len = 24)] fax: Option<String>,
        #[dao(len = 60)] email: String,
        #[dao(references = Employee)] support_rep_id: Option<i32>,
    }
    Employee "Employee" "employee" {
        #[dao(id)] employee_id: i32,
        #[dao(len = 20)] last_name: String,
        #[dao(len = 20)] first_name: String,
        #[dao(len = 30)] title: Option<String>,
        #[dao(references = Employee)] reports_to: Option<i32>,
        birth_date: Option<NaiveDateTime>,
        hire_date: Option<NaiveDateTime>,
        #[dao(len = 70)] address: Option<String>,
        #[dao(len = 40)] city: Option<String>,
        #[dao(len = 40)] state: Option<String>,
        #[dao(len = 40)] country: Option<String>,
        #[dao(len = 10)] postal_code: Option<String>,
        #[dao(len = 24)] phone: Option<String>,
        #[dao(len = 24)] fax: Option<String>,
        #[dao(len = 60)] email: Option<String>,
    }
    Genre "Genre" "genre" {
        #[dao(id)] genre_id: i32,
        #[dao(len = 120)] name: Option<String>,
    }
    Invoice "Invoice" "invoice" {
        #[dao(id)] invoice_id: i32,
        #[dao(references = Customer)] customer_id: i32,
        invoice_date: NaiveDateTime,
        #[dao(len = 70)] billing_address: Option<String>,
        #[dao(len = 40)] billing_city: Option<String>,
        #[dao(len = 40)] billing_state: Option<String>,
        #[dao(len = 40)] billing_country: Option<String>,
        #[dao(len = 10)] billing_postal_code: Option<String>,
        #[dao(precision = 10, scale = 2)] total: Decimal,
    }
    InvoiceLine "InvoiceLine" "invoice_line" {
        #[dao(id)] invoice_line_id: i32,
        #[dao(references = Invoice)] invoice_id: i32,
        #[dao(references = Track)] track_id: i32,
        #[dao(precision = 10, scale = 2)] unit_price: Decimal,
        quantity: i32,
    }
    MediaType "MediaType" "media_type" {
        #[dao(id)] media_type_id: i32,
        #[dao(len = 120)] name: Option<String>,
    }
    Playlist "Playlist" "playlist" {
        #[dao(id)] playlist_id: i32,
        #[dao(len = 120)] name: Option<String>,
    }
    PlaylistTrack "PlaylistTrack" "playlist_track" {
        #[dao(id, references = Playlist)] playlist_id: i32,
        #[dao(id, references = Track)] track_id: i32,
    }
    Track "Track" "track" {
        #[dao(id)] track_id: i32,
        #[dao(len = 200)] name: String,
        #[dao(references = Album)] album_id: Option<i32>,
        #[dao(references = MediaType)] media_type_id: i32,
        #[dao(references = Genre)] genre_id: Option<i32>,
        #[dao(len = 220)] composer: Option<String>,
        milliseconds: i32,
        bytes: Option<i32>,
        #[dao(precision = 10, scale = 2)] unit_price: Decimal,
    }
}
