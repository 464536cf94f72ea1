-- generic-dao migration, format 1

-- safe: have the server cut no value and renumber no row
SET sql_mode = concat(@@sql_mode, ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO');

-- depends on the rows: stop if a value of customers.name does not fit (text, len = 40)
SET sql_warnings = coalesce((SELECT concat_ws(' ', 'dao_stop value: a value of customers.name does not fit (text, len = 40) in the row with id =', CONVERT(`id` USING utf8mb4))
FROM `clients` WHERE `name` IS NOT NULL AND (char_length(`name`) > 40) LIMIT 1), 'OFF');

-- depends on the rows: stop if a value of customers.zip does not fit (text, len = 12)
SET sql_warnings = coalesce((SELECT concat_ws(' ', 'dao_stop value: a value of customers.zip does not fit (text, len = 12) in the row with id =', CONVERT(`id` USING utf8mb4))
FROM `clients` WHERE `zip` IS NOT NULL AND (char_length(`zip`) > 12) LIMIT 1), 'OFF');

-- safe: drop the foreign key orders__client_id__fk
-- dao: in `orders` replaces CONSTRAINT `orders__client_id__fk` FOREIGN KEY (`client_id`) REFERENCES `clients` (`id`) ON DELETE CASCADE
ALTER TABLE `orders` DROP FOREIGN KEY `orders__client_id__fk`;

-- safe: drop the check orders__counted__check
-- dao: in `orders` drops CONSTRAINT `orders__counted__check` CHECK (items > 0)
ALTER TABLE `orders` DROP CONSTRAINT `orders__counted__check`;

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

-- safe: rename clients__name__key to customers__name__key
-- dao: in `customers` only if `clients__name__key`
ALTER TABLE `customers` RENAME INDEX `clients__name__key` TO `customers__name__key`;

-- safe: rename orders__client_id__idx to orders__customer_id__idx
-- dao: in `orders` only if `orders__client_id__idx`
ALTER TABLE `orders` RENAME INDEX `orders__client_id__idx` TO `orders__customer_id__idx`;

-- locks the table: keep writers out while it changes
LOCK TABLES `customers` WRITE;

-- depends on the rows: stop if a value of customers.name does not fit (text, len = 40)
SET sql_warnings = coalesce((SELECT concat_ws(' ', 'dao_stop value: a value of customers.name does not fit (text, len = 40):', CONVERT(`name` USING utf8mb4))
FROM `customers` WHERE `name` IS NOT NULL AND (char_length(`name`) > 40) LIMIT 1), 'OFF');

-- depends on the rows: stop if a value of customers.zip does not fit (text, len = 12)
SET sql_warnings = coalesce((SELECT concat_ws(' ', 'dao_stop value: a value of customers.zip does not fit (text, len = 12):', CONVERT(`zip` USING utf8mb4))
FROM `customers` WHERE `zip` IS NOT NULL AND (char_length(`zip`) > 12) LIMIT 1), 'OFF');

-- locks the table: change customers.id from (i32) to (i64)
-- locks the table: change customers.name from (text, len = 10) to (text, len = 40)
-- locks the table: change customers.zip from (i32) to (text, len = 12)
-- locks the table: add the column customers.token
-- locks the table: add the column customers.since
-- destroys data: drop the column customers.fax
-- depends on the rows: add the unique constraint customers__token__key
-- dao: in `customers` was `id` INT NOT NULL AUTO_INCREMENT
-- dao: in `customers` was `name` VARCHAR(10) NOT NULL
-- dao: in `customers` was `zip` INT NOT NULL
-- dao: in `customers` was `fax` LONGTEXT
ALTER TABLE `customers`
    MODIFY COLUMN `id` BIGINT NOT NULL AUTO_INCREMENT,
    MODIFY COLUMN `name` VARCHAR(40) COLLATE utf8mb4_uca1400_nopad_as_ci NOT NULL,
    MODIFY COLUMN `zip` VARCHAR(12) NOT NULL,
    ADD COLUMN `token` CHAR(36) NOT NULL DEFAULT (UUID()),
    ADD COLUMN `since` DATETIME(6) NOT NULL DEFAULT (UTC_TIMESTAMP(6)),
    DROP COLUMN `fax`,
    ADD CONSTRAINT `customers__token__key` UNIQUE (`token`);

-- safe: let them in again
UNLOCK TABLES;

-- locks the table: in the variants of orders.status, rename Sent to Shipped, add Returned
-- dao: in `orders` variants `status` 'Sent' TO 'Shipped', 'Returned'
UPDATE `orders` SET `status` = CASE `status` WHEN 'Sent' THEN 'Shipped' ELSE `status` END WHERE `status` IN ('Sent');

-- locks the table: change orders.customer_id from (i32) to (i64)
-- locks the table: change orders.quantity from (i16) to (i64)
-- safe: add the column orders.delivery_floor
-- safe: add the column orders.is_latest
-- safe: add the column orders.region
-- safe: add the column orders.depot
-- depends on the rows: add the unique constraint orders__is_latest__one
-- locks the table: add the index orders__status__quantity__idx_ad
-- locks the table: add the index orders__region__depot__idx
-- dao: in `orders` was `customer_id` INT NOT NULL
-- dao: in `orders` was `quantity` SMALLINT NOT NULL
ALTER TABLE `orders`
    MODIFY COLUMN `customer_id` BIGINT NOT NULL,
    MODIFY COLUMN `quantity` BIGINT NOT NULL,
    ADD COLUMN `delivery_floor` SMALLINT,
    ADD COLUMN `is_latest` BOOLEAN NOT NULL DEFAULT false,
    ADD COLUMN `region` SMALLINT,
    ADD COLUMN `depot` SMALLINT,
    ADD COLUMN `orders__is_latest__one` TINYINT AS (IF(`is_latest`, 1, NULL)) VIRTUAL INVISIBLE,
    ADD CONSTRAINT `orders__is_latest__one` UNIQUE (`customer_id`, `orders__is_latest__one`),
    ADD INDEX `orders__status__quantity__idx_ad` (`status`, `quantity` DESC),
    ADD INDEX `orders__region__depot__idx` (`region`, `depot`);

-- safe: create the table depots
CREATE TABLE `depots` (
    `region` SMALLINT NOT NULL,
    `number` SMALLINT NOT NULL,
    PRIMARY KEY (`region`, `number`)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_nopad_bin;

-- depends on the rows: add the check orders__counted__check
ALTER TABLE `orders` ADD CONSTRAINT `orders__counted__check` CHECK (quantity > 0);

-- depends on the rows: add the foreign key orders__customer_id__fk
ALTER TABLE `orders` ADD CONSTRAINT `orders__customer_id__fk` FOREIGN KEY (`customer_id`) REFERENCES `customers` (`id`) ON DELETE CASCADE;

-- depends on the rows: add the foreign key orders__region__depot__fk
ALTER TABLE `orders` ADD CONSTRAINT `orders__region__depot__fk` FOREIGN KEY (`region`, `depot`) REFERENCES `depots` (`region`, `number`);
