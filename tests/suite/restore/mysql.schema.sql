CREATE TABLE scalars (
    id INT PRIMARY KEY, yes BOOLEAN, tiny TINYINT, utiny TINYINT UNSIGNED, small SMALLINT, medium MEDIUMINT,
    umedium MEDIUMINT UNSIGNED, plain INT, uplain INT UNSIGNED, padded INT(8) ZEROFILL, big BIGINT, ubig BIGINT UNSIGNED,
    single FLOAT, wide DOUBLE, price DECIMAL(10, 2), huge DECIMAL(65, 30), bit1 BIT(1), bits BIT(63), born YEAR,
    day DATE, clock TIME, clock6 TIME(6), local DATETIME, local3 DATETIME(3), local6 DATETIME(6),
    stamp TIMESTAMP NULL, stamp6 TIMESTAMP(6) NULL, fixed CHAR(4), short VARCHAR(5), western VARCHAR(5) CHARACTER SET latin1,
    wide_text VARCHAR(5) CHARACTER SET utf16, tiny_text TINYTEXT, prose TEXT, medium_text MEDIUMTEXT, long_text LONGTEXT,
    four BINARY(4), token BINARY(16), text_token CHAR(36), raw VARBINARY(5), tiny_blob TINYBLOB, plain_blob BLOB,
    medium_blob MEDIUMBLOB, long_blob LONGBLOB, size ENUM('small', '2', '1', '', 'it''s'), tags SET('a', 'b', '1'), doc JSON,
    shape GEOMETRY, spot POINT, trail LINESTRING, area POLYGON, spots MULTIPOINT, trails MULTILINESTRING, areas MULTIPOLYGON,
    shapes GEOMETRYCOLLECTION, secret INT INVISIBLE
    /*M!100700 , address INET6, uuid UUID */ /*M!101000 , old_address INET4 */
    /*M!110700 , embedding VECTOR(2) */ /*!90000 , embedding VECTOR(2) */
) CHARACTER SET utf8mb4;
CREATE TABLE odd_scalars (id INT PRIMARY KEY, yes BOOLEAN, huge DECIMAL(65, 30), clock TIME(6), size ENUM('small', 'large') NOT NULL,
    text_token CHAR(36), doc JSON, spaced JSON) CHARACTER SET utf8mb4;
CREATE TABLE only_here (id BIGINT UNSIGNED PRIMARY KEY, bits BIT(64), prose TEXT, day DATE NOT NULL, local DATETIME(3), stamp TIMESTAMP NULL);
CREATE TABLE no_key (doc JSON, size ENUM('a') , note TEXT);
CREATE TABLE only_documents (doc JSON);

CREATE TABLE reading (id INT AUTO_INCREMENT, day DATE NOT NULL, degrees FLOAT, PRIMARY KEY (id, day))
    PARTITION BY RANGE (YEAR(day)) (PARTITION old VALUES LESS THAN (2025), PARTITION rest VALUES LESS THAN MAXVALUE);

-- Required cycles: of two tables, and of one whose rows have no key to be found by.
CREATE TABLE store (id INT AUTO_INCREMENT PRIMARY KEY, manager_id INT NOT NULL);
CREATE TABLE staff (id INT PRIMARY KEY, badge INT NOT NULL AUTO_INCREMENT UNIQUE, boss_id INT, store_id INT NOT NULL,
    FOREIGN KEY (boss_id) REFERENCES staff (id), FOREIGN KEY (store_id) REFERENCES store (id));
ALTER TABLE store ADD FOREIGN KEY (manager_id) REFERENCES staff (id);
CREATE TABLE ring (id INT UNIQUE, next_id INT NOT NULL, FOREIGN KEY (next_id) REFERENCES ring (id));

-- Triggers that stamp rows, fill other tables and count, and a full-text table that one keeps.
CREATE TABLE account (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(20) NOT NULL, made DATETIME(6), orders INT NOT NULL DEFAULT 0,
    changed TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
    letters INT AS (CHAR_LENGTH(name)) STORED /*!80000 NOT NULL */, shout VARCHAR(21) AS (CONCAT(name, '!')) VIRTUAL);
CREATE TABLE a_nickname (name VARCHAR(20) PRIMARY KEY, note TEXT, FULLTEXT (name, note));
CREATE TABLE profile (account_id INT PRIMARY KEY, bio TEXT, FOREIGN KEY (account_id) REFERENCES account (id));
CREATE TABLE purchase (id INT AUTO_INCREMENT PRIMARY KEY, account_id INT NOT NULL, FOREIGN KEY (account_id) REFERENCES account (id));
CREATE TABLE audit (at DATETIME(6) NOT NULL, what TEXT NOT NULL);
CREATE TRIGGER stamp BEFORE INSERT ON account FOR EACH ROW SET NEW.made = SYSDATE(6);
CREATE TRIGGER add_profile AFTER INSERT ON account FOR EACH ROW INSERT INTO profile (account_id) VALUES (NEW.id);
CREATE TRIGGER add_nickname AFTER INSERT ON account FOR EACH ROW INSERT INTO `a_nickname` (name) VALUES (NEW.name);
CREATE TRIGGER log_insert AFTER INSERT ON account FOR EACH ROW INSERT INTO audit VALUES (SYSDATE(6), 'new');
CREATE TRIGGER log_update AFTER UPDATE ON account FOR EACH ROW INSERT INTO audit VALUES (SYSDATE(6), 'changed');
CREATE TRIGGER count_order AFTER INSERT ON purchase FOR EACH ROW UPDATE account SET orders = orders + 1 WHERE id = NEW.account_id;

CREATE VIEW averages AS SELECT avg(orders) AS orders, JSON_OBJECT('avg', 10 / 3.0) AS doc FROM account;
