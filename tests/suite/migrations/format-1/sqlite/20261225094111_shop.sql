-- generic-dao migration, format 1

-- safe: create the table clients
CREATE TABLE `clients` (
    `id` INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
    `name` VARCHAR(10) NOT NULL,
    `zip` INTEGER NOT NULL,
    `fax` TEXT,
    CONSTRAINT `clients__name__key` UNIQUE (`name`)
);

-- safe: create the table orders
CREATE TABLE `orders` (
    `id` INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
    `client_id` INTEGER NOT NULL,
    `items` INTEGER NOT NULL,
    `status` TEXT NOT NULL,
    `ship_to_street` TEXT NOT NULL,
    `ship_to_town` TEXT NOT NULL,
    CONSTRAINT `orders__counted__check` CHECK (items > 0),
    CONSTRAINT `orders__client_id__fk` FOREIGN KEY (`client_id`) REFERENCES `clients` (`id`) ON DELETE CASCADE
);
CREATE INDEX `orders__client_id__idx` ON `orders` (`client_id`);
