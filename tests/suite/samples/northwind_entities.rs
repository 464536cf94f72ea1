//! Northwind's tables and views as entities. SQLite takes `OrderId` for `OrderID`.

use chrono::{NaiveDate, NaiveDateTime};
use generic_dao::prelude::*;
use rust_decimal::Decimal;

macro_rules! entities {
    ($($entity:ident($($attribute:tt)*) $fields:tt)*) => {
        $(
            #[derive(GenericDao)]
            #[dao($($attribute)*, rename_all = "PascalCase", no_register)]
            struct $entity $fields
        )*

        pub fn registry(db: &Db) -> Registry {
            Registry::builder()$(.register::<$entity>())*.build(db).unwrap()
        }
    };
}

entities! {
    Categories(table = "Categories") {
        #[dao(id)] category_id: i64, category_name: String, description: String, picture: Vec<u8>,
    }
    CustomerCustomerDemo(table = "CustomerCustomerDemo") {
        #[dao(id)] customer_id: String, #[dao(id)] customer_type_id: String,
    }
    CustomerDemographics(table = "CustomerDemographics") {
        #[dao(id)] customer_type_id: String, customer_desc: String,
    }
    Customers(table = "Customers") {
        #[dao(id)] customer_id: String, company_name: String, contact_name: String,
        contact_title: String, address: Option<String>, city: Option<String>,
        region: Option<String>, postal_code: Option<String>, country: Option<String>,
        phone: Option<String>, fax: Option<String>,
    }
    EmployeeTerritories(table = "EmployeeTerritories") {
        #[dao(id)] employee_id: i64, #[dao(id)] territory_id: String,
    }
    Employees(table = "Employees") {
        #[dao(id)] employee_id: i64, last_name: String, first_name: String, title: String,
        title_of_courtesy: String, birth_date: NaiveDate, hire_date: NaiveDate, address: String,
        city: String, region: Option<String>, postal_code: String, country: String,
        home_phone: String, extension: String, photo: Vec<u8>, notes: String,
        reports_to: Option<i64>, photo_path: String,
    }
    OrderDetails(table = "Order Details") {
        #[dao(id)] order_id: i64, #[dao(id)] product_id: i64, unit_price: Decimal, quantity: i64,
        discount: f64,
    }
    Orders(table = "Orders") {
        #[dao(id)] order_id: i64, customer_id: String, employee_id: i64, order_date: NaiveDateTime,
        required_date: NaiveDateTime, shipped_date: Option<NaiveDateTime>, ship_via: i64,
        freight: Decimal, ship_name: String, ship_address: String, ship_city: String,
        ship_region: Option<String>, ship_postal_code: Option<String>, ship_country: String,
    }
    Products(table = "Products") {
        #[dao(id)] product_id: i64, product_name: String, supplier_id: i64, category_id: i64,
        quantity_per_unit: String, unit_price: Decimal, units_in_stock: i64, units_on_order: i64,
        reorder_level: i64, discontinued: bool,
    }
    Regions(table = "Regions") {
        #[dao(id)] region_id: i64, region_description: String,
    }
    Shippers(table = "Shippers") {
        #[dao(id)] shipper_id: i64, company_name: String, phone: String,
    }
    Suppliers(table = "Suppliers") {
        #[dao(id)] supplier_id: i64, company_name: String, contact_name: String,
        contact_title: String, address: String, city: String, region: Option<String>,
        postal_code: String, country: String, phone: String, fax: Option<String>,
        home_page: Option<String>,
    }
    Territories(table = "Territories") {
        #[dao(id)] territory_id: String, territory_description: String, region_id: i64,
    }
    AlphabeticalListOfProducts(table = "Alphabetical list of products", view, order_column = "product_id") {
        product_id: i64, product_name: String, supplier_id: i64, category_id: i64,
        quantity_per_unit: String, unit_price: Decimal, units_in_stock: i64, units_on_order: i64,
        reorder_level: i64, discontinued: bool, category_name: String,
    }
    CategorySalesFor1997(table = "Category Sales for 1997", view, order_column = "category_name") {
        category_name: String, category_sales: f64,
    }
    CurrentProductList(table = "Current Product List", view, order_column = "product_id") {
        product_id: i64, product_name: String,
    }
    CustomerAndSuppliersByCity(table = "Customer and Suppliers by City", view, order_column = "city") {
        city: Option<String>, company_name: String, contact_name: String, relationship: String,
    }
    Invoices(table = "Invoices", view, order_column = "ship_name") {
        ship_name: String, ship_address: String, ship_city: String, ship_region: Option<String>,
        ship_postal_code: Option<String>, ship_country: String, customer_id: String,
        customer_name: String, address: String, city: String, region: Option<String>,
        postal_code: Option<String>, country: String, salesperson: String, order_id: i64,
        order_date: NaiveDateTime, required_date: NaiveDateTime,
        shipped_date: Option<NaiveDateTime>, shipper_name: String, product_id: i64,
        product_name: String, unit_price: Decimal, quantity: i64, discount: f64,
        extended_price: f64, freight: Decimal,
    }
    OrderDetailsExtended(table = "Order Details Extended", view, order_column = "order_id") {
        order_id: i64, product_id: i64, product_name: String, unit_price: Decimal, quantity: i64,
        discount: f64, extended_price: f64,
    }
    OrderSubtotals(table = "Order Subtotals", view, order_column = "order_id") {
        order_id: i64, subtotal: f64,
    }
    OrdersQry(table = "Orders Qry", view, order_column = "order_id") {
        order_id: i64, customer_id: String, employee_id: i64, order_date: NaiveDateTime,
        required_date: NaiveDateTime, shipped_date: Option<NaiveDateTime>, ship_via: i64,
        freight: Decimal, ship_name: String, ship_address: String, ship_city: String,
        ship_region: Option<String>, ship_postal_code: Option<String>, ship_country: String,
        company_name: String, address: String, city: String, region: Option<String>,
        postal_code: Option<String>, country: String,
    }
    ProductSalesFor1997(table = "Product Sales for 1997", view, order_column = "category_name") {
        category_name: String, product_name: String, product_sales: f64,
    }
    ProductsAboveAveragePrice(table = "Products Above Average Price", view, order_column = "product_name") {
        product_name: String, unit_price: Decimal,
    }
    ProductsByCategory(table = "Products by Category", view, order_column = "category_name") {
        category_name: String, product_name: String, quantity_per_unit: String, units_in_stock: i64,
        discontinued: bool,
    }
    QuarterlyOrders(table = "Quarterly Orders", view, order_column = "customer_id") {
        customer_id: String, company_name: String, city: String, country: String,
    }
    SalesTotalsByAmount(table = "Sales Totals by Amount", view, order_column = "sale_amount") {
        sale_amount: f64, order_id: i64, company_name: String, shipped_date: NaiveDateTime,
    }
    SalesByCategory(table = "Sales by Category", view, order_column = "category_id") {
        category_id: i64, category_name: String, product_name: String, product_sales: f64,
    }
    SummaryOfSalesByQuarter(table = "Summary of Sales by Quarter", view, order_column = "shipped_date") {
        shipped_date: NaiveDateTime, order_id: i64, subtotal: f64,
    }
    SummaryOfSalesByYear(table = "Summary of Sales by Year", view, order_column = "shipped_date") {
        shipped_date: NaiveDateTime, order_id: i64, subtotal: f64,
    }
}
