-- generic-dao migration, format 1

-- safe: stop any other runner
-- dao: skip
SELECT json_extract('0', 'this migration rebuilds a table; apply it with generic-dao');

-- safe: rename the table clients to customers
ALTER TABLE `clients` RENAME TO `customers`;

-- safe: rename orders.client_id to customer_id
ALTER TABLE `orders` RENAME COLUMN `client_id` TO `customer_id`;

-- safe: rename orders.items to quantity
ALTER TABLE `orders` RENAME COLUMN `items` TO `quantity`;

-- safe: rename orders.ship_to_street to delivery_street
ALTER TABLE `orders` RENAME COLUMN `ship_to_street` TO `delivery_street`;

-- safe: rename orders.ship_to_town to delivery_city
ALTER TABLE `orders` RENAME COLUMN `ship_to_town` TO `delivery_city`;

-- locks the table: rename orders__client_id__idx to orders__customer_id__idx
DROP INDEX IF EXISTS `orders__client_id__idx`;
CREATE INDEX `orders__customer_id__idx` ON `orders` (`customer_id`);

-- safe: change customers.id from (i32) to (i64)

-- locks the table: rename clients__name__key to customers__name__key
-- locks the table: change customers.name from (text, len = 10) to (text, len = 40)
-- locks the table: change customers.zip from (i32) to (text, len = 12)
-- locks the table: add the column customers.token
-- locks the table: add the column customers.since
-- depends on the rows: add the unique constraint customers__token__key
-- dao: in `customers` was `name` VARCHAR(10) NOT NULL
-- dao: in `customers` was `zip` INTEGER NOT NULL
REBUILD TABLE `customers`
    RENAME CONSTRAINT `clients__name__key` TO `customers__name__key`,
    MODIFY COLUMN `name` VARCHAR(40) COLLATE NOCASE NOT NULL,
    MODIFY COLUMN `zip` VARCHAR(12) NOT NULL,
    ADD COLUMN `token` UUID_TEXT NOT NULL DEFAULT (lower(printf('%s-%s-4%.3s-%x%.3s-%s', hex(randomblob(4)), hex(randomblob(2)), hex(randomblob(2)), 8 + (random() & 3), hex(randomblob(2)), hex(randomblob(6))))),
    ADD COLUMN `since` TIMESTAMPTZ NOT NULL DEFAULT (replace(strftime('%Y-%m-%d %H:%M:%f000', 'now'), '.000000', '')),
    ADD CONSTRAINT `customers__token__key` UNIQUE (`token`);

-- safe: change orders.customer_id from (i32) to (i64)

-- safe: change orders.quantity from (i16) to (i64)

-- locks the table: drop the check orders__counted__check
-- locks the table: rename orders__client_id__fk to orders__customer_id__fk
-- locks the table: in the variants of orders.status, rename Sent to Shipped, add Returned
-- locks the table: add the column orders.delivery_floor
-- locks the table: add the column orders.is_latest
-- locks the table: add the column orders.region
-- locks the table: add the column orders.depot
-- depends on the rows: add the check orders__counted__check
-- depends on the rows: add the foreign key orders__region__depot__fk
-- dao: in `orders` drops CONSTRAINT `orders__counted__check` CHECK (`quantity` > 0)
-- dao: in `orders` was `status` TEXT NOT NULL
REBUILD TABLE `orders`
    DROP CONSTRAINT `orders__counted__check`,
    RENAME CONSTRAINT `orders__client_id__fk` TO `orders__customer_id__fk`,
    MODIFY COLUMN `status` TEXT NOT NULL USING CASE `status` WHEN 'Sent' THEN 'Shipped' ELSE `status` END,
    ADD COLUMN `delivery_floor` INTEGER,
    ADD COLUMN `is_latest` BOOLEAN NOT NULL DEFAULT false,
    ADD COLUMN `region` INTEGER,
    ADD COLUMN `depot` INTEGER,
    ADD CONSTRAINT `orders__counted__check` CHECK (quantity > 0),
    ADD CONSTRAINT `orders__region__depot__fk` FOREIGN KEY (`region`, `depot`) REFERENCES `depots` (`region`, `number`);

-- safe: create the table depots
CREATE TABLE `depots` (
    `region` INTEGER NOT NULL,
    `number` INTEGER NOT NULL,
    PRIMARY KEY (`region`, `number`)
);

-- depends on the rows: add the unique constraint orders__is_latest__one
CREATE UNIQUE INDEX `orders__is_latest__one` ON `orders` (`customer_id`, `is_latest`) WHERE `is_latest`;

-- locks the table: add the index orders__status__quantity__idx_ad
CREATE INDEX `orders__status__quantity__idx_ad` ON `orders` (`status`, `quantity` DESC);

-- locks the table: add the index orders__region__depot__idx
CREATE INDEX `orders__region__depot__idx` ON `orders` (`region`, `depot`);

-- destroys data: drop the column customers.fax
ALTER TABLE `customers` DROP COLUMN `fax`;
