-- generic-dao migration, format 1

-- safe: create the table clients
CREATE TABLE `clients` (
    `id` INT NOT NULL AUTO_INCREMENT,
    `name` VARCHAR(10) NOT NULL,
    `zip` INT NOT NULL,
    `fax` LONGTEXT,
    PRIMARY KEY (`id`),
    CONSTRAINT `clients__name__key` UNIQUE (`name`)
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;

-- safe: create the table orders
CREATE TABLE `orders` (
    `id` BIGINT NOT NULL AUTO_INCREMENT,
    `client_id` INT NOT NULL,
    `items` SMALLINT NOT NULL,
    `status` VARCHAR(255) NOT NULL,
    `ship_to_street` LONGTEXT NOT NULL,
    `ship_to_town` LONGTEXT NOT NULL,
    PRIMARY KEY (`id`),
    INDEX `orders__client_id__idx` (`client_id`),
    CONSTRAINT `orders__counted__check` CHECK (items > 0),
    CONSTRAINT `orders__client_id__fk` FOREIGN KEY (`client_id`) REFERENCES `clients` (`id`) ON DELETE CASCADE
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_bin;
