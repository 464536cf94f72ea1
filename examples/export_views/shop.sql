CREATE TABLE demo_shop_customers (
    id INTEGER PRIMARY KEY,
    name VARCHAR(80) NOT NULL,
    country CHAR(2) NOT NULL,
    email VARCHAR(80),
    newsletter BOOLEAN NOT NULL
);
CREATE TABLE demo_shop_products (
    id INTEGER PRIMARY KEY,
    name VARCHAR(80) NOT NULL,
    category VARCHAR(40) NOT NULL,
    price DECIMAL(10, 2) NOT NULL,
    stock INTEGER NOT NULL
);
CREATE TABLE demo_shop_orders (
    id INTEGER PRIMARY KEY,
    customer_id INTEGER NOT NULL REFERENCES demo_shop_customers (id),
    placed_on DATE NOT NULL,
    shipped_on DATE
);
CREATE TABLE demo_shop_lines (
    order_id INTEGER NOT NULL REFERENCES demo_shop_orders (id),
    product_id INTEGER NOT NULL REFERENCES demo_shop_products (id),
    quantity INTEGER NOT NULL,
    PRIMARY KEY (order_id, product_id)
);

INSERT INTO demo_shop_customers VALUES
    (1, 'Amara Okafor', 'NG', 'amara@example.com', TRUE),
    (2, 'Björn Lindqvist', 'SE', NULL, FALSE),
    (3, 'Chen, Mei', 'SG', 'mei@example.com', TRUE),
    (4, 'Dario Conti', 'IT', 'dario@example.com', FALSE),
    (5, 'Elsa Nyström', 'SE', 'elsa@example.com', TRUE);
INSERT INTO demo_shop_products VALUES
    (1, 'Green tea', 'Tea', 6.50, 120),
    (2, 'Smoked black tea', 'Tea', 8.90, 4),
    (3, 'Teapot, 1 litre', 'Crockery', 34.00, 15),
    (4, 'Cup "Heron"', 'Crockery', 12.25, 0),
    (5, 'Bamboo whisk', 'Tools', 15.75, 31),
    (6, 'Thermometer', 'Tools', 19.99, 7);
INSERT INTO demo_shop_orders VALUES
    (1, 1, '2025-03-03', '2025-03-04'),
    (2, 2, '2025-03-03', '2025-03-06'),
    (3, 1, '2025-03-10', '2025-03-11'),
    (4, 3, '2025-03-12', NULL),
    (5, 5, '2025-03-14', NULL);
INSERT INTO demo_shop_lines VALUES
    (1, 1, 2), (1, 3, 1), (2, 2, 3), (3, 4, 4), (3, 1, 1), (4, 5, 1), (4, 1, 5), (5, 3, 2);

CREATE VIEW demo_v_customers AS
    SELECT id AS cust_id, name, country, email FROM demo_shop_customers;
CREATE VIEW demo_v_subscribers AS
    SELECT name, email FROM demo_shop_customers WHERE newsletter AND email IS NOT NULL;
CREATE VIEW demo_v_idle_customers AS
    SELECT id, name, newsletter FROM demo_shop_customers
    WHERE id NOT IN (SELECT customer_id FROM demo_shop_orders);
CREATE VIEW demo_v_products AS
    SELECT id, name, category, price FROM demo_shop_products;
CREATE VIEW demo_v_low_stock AS
    SELECT name, stock FROM demo_shop_products WHERE stock < 10;
CREATE VIEW demo_v_stock_values AS
    SELECT category, sum(price * stock) AS worth FROM demo_shop_products GROUP BY category;
CREATE VIEW demo_v_order_lines AS
    SELECT l.order_id, p.name AS product, p.category, l.quantity, p.price * l.quantity AS amount
    FROM demo_shop_lines l JOIN demo_shop_products p ON p.id = l.product_id;
CREATE VIEW demo_v_orders AS
    SELECT o.id, c.name AS customer, c.country, o.placed_on, o.shipped_on, sum(l.amount) AS total
    FROM demo_shop_orders o
    JOIN demo_shop_customers c ON c.id = o.customer_id
    JOIN demo_v_order_lines l ON l.order_id = o.id
    GROUP BY o.id, c.name, c.country, o.placed_on, o.shipped_on;
CREATE VIEW demo_v_open_orders AS
    SELECT id, customer, placed_on FROM demo_v_orders WHERE shipped_on IS NULL;
CREATE VIEW demo_v_shipments AS
    SELECT id AS order_id, country, shipped_on FROM demo_v_orders WHERE shipped_on IS NOT NULL;
CREATE VIEW demo_v_daily_sales AS
    SELECT placed_on, count(*) AS orders, sum(total) AS revenue FROM demo_v_orders GROUP BY placed_on;
CREATE VIEW demo_v_country_sales AS
    SELECT country, sum(total) AS revenue FROM demo_v_orders GROUP BY country;
CREATE VIEW demo_v_customer_sales AS
    SELECT customer, max(placed_on) AS last_order, sum(total) AS revenue
    FROM demo_v_orders GROUP BY customer;
CREATE VIEW demo_v_category_sales AS
    SELECT category, sum(amount) AS revenue FROM demo_v_order_lines GROUP BY category;
CREATE VIEW demo_v_best_sellers AS
    SELECT product, sum(quantity) AS sold FROM demo_v_order_lines GROUP BY product;
