const mysql = require("mysql2/promise");

/** Runs one statement on a connection of its own, and gives its rows. */
async function queryOnce(url, statement, values) {
  const connection = await mysql.createConnection(url);
  try {
    const [rows] = await connection.query(statement, values);
    return rows;
  } finally {
    await connection.end();
  }
}

module.exports = { queryOnce };
