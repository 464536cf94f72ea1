//! One annotated struct for each view. This is all the data-access code that the export needs.

use chrono::NaiveDate;
use generic_dao::GenericDao;
use rust_decimal::Decimal;

#[derive(GenericDao)]
#[dao(table = "demo_v_customers", order_column = "cust_id", view)]
struct Customer {
    #[dao(column = "cust_id")]
    id: i64,
    name: String,
    country: String,
    email: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_subscribers", order_column = "email", view)]
struct Subscriber {
    name: String,
    email: String,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_idle_customers", order_column = "id", view)]
struct IdleCustomer {
    id: i64,
    name: String,
    newsletter: bool,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_products", order_column = ["category", "name"], view)]
struct Product {
    id: i64,
    name: String,
    category: String,
    #[dao(scale = 2)]
    price: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_low_stock", order_column = "stock", view)]
struct LowStock {
    name: String,
    stock: u32,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_stock_values", order_column = "category", view)]
struct StockValue {
    category: String,
    #[dao(scale = 2)]
    worth: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_order_lines", order_column = ["order_id", "product"], view)]
struct OrderLine {
    order_id: i64,
    product: String,
    quantity: u32,
    #[dao(scale = 2)]
    amount: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_orders", order_column = "id", view)]
struct Order {
    id: i64,
    customer: String,
    placed_on: NaiveDate,
    shipped_on: Option<NaiveDate>,
    #[dao(scale = 2)]
    total: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_open_orders", order_column = "placed_on", view)]
struct OpenOrder {
    id: i64,
    customer: String,
    placed_on: NaiveDate,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_shipments", order_column = "shipped_on desc", view)]
struct Shipment {
    order_id: i64,
    country: String,
    shipped_on: NaiveDate,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_daily_sales", order_column = "placed_on", view)]
struct DailySales {
    placed_on: NaiveDate,
    orders: u32,
    #[dao(scale = 2)]
    revenue: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_country_sales", order_column = "revenue desc", view)]
struct CountrySales {
    country: String,
    #[dao(scale = 2)]
    revenue: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_customer_sales", order_column = "revenue desc", view)]
struct CustomerSales {
    customer: String,
    last_order: NaiveDate,
    #[dao(scale = 2)]
    revenue: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_category_sales", order_column = "revenue desc", view)]
struct CategorySales {
    category: String,
    #[dao(scale = 2)]
    revenue: Decimal,
}

#[derive(GenericDao)]
#[dao(table = "demo_v_best_sellers", order_column = "sold desc", view)]
struct BestSeller {
    product: String,
    sold: u32,
}
