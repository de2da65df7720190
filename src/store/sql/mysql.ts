import { createConnection } from 'mysql2/promise';
import { isIP } from 'node:net';
import { codeOf } from '../../input/file-problem.ts';
import { messageOf } from '../../input/problem.ts';
import type { DatabaseFault, Dialect } from './dialect.ts';

const faults = new Map<string | undefined, DatabaseFault>([
  ['ER_DUP_ENTRY', 'race'],
  ['ER_LOCK_DEADLOCK', 'race'],
  ['ER_CHECKREAD', 'race'],
  ['ER_CANT_AGGREGATE_2COLLATIONS', 'unstorable'],
  ['ER_CANT_AGGREGATE_3COLLATIONS', 'unstorable'],
  ['ER_CANT_AGGREGATE_NCOLLATIONS', 'unstorable'],
  ['ER_IMPOSSIBLE_STRING_CONVERSION', 'unstorable'],
  ['ER_TRUNCATED_WRONG_VALUE_FOR_FIELD', 'unstorable'],
  ['ER_INVALID_JSON_TEXT', 'unstorable'],
  ['ER_NO_SUCH_TABLE', 'no-table'],
  ['HANDSHAKE_NO_SSL_SUPPORT', 'no-tls'],
  ['PROTOCOL_CONNECTION_LOST', 'unreachable'],
]);

export const mysql: Dialect = {
  async connect(socket, { host = '127.0.0.1', port = 3306, user, password, database, allowCleartextPassword }, tls) {
    const socketPath = host.startsWith('/') ? host : undefined;
    socket.connect(socketPath ? { path: socketPath } : { host, port, noDelay: true });
    const connection = await createConnection({
      // The socket is connected already, so this only names what TLS verifies. The driver would give it no IP address,
      // but takes one with a final dot for a name, and verification ignores that dot.
      host: isIP(host) ? `${host}.` : host,
      // Tells the driver that the server expects the login of a secure transport.
      socketPath,
      // MySQL's default login encrypts the password with the server's RSA key when there is no TLS. Keto's driver
      // also fetches that key from the server.
      allowPublicKeyRetrieval: true,
      enableCleartextPlugin: allowCleartextPassword,
      user,
      password,
      database,
      stream: socket,
      ssl: tls && { rejectUnauthorized: tls.verifies !== 'nothing', verifyIdentity: tls.verifies === 'name' },
      charset: 'utf8mb4',
      supportBigNumbers: true,
      bigNumberStrings: true,
      maxPreparedStatements: 32,
      flags: ['-LOCAL_FILES'],
    });
    // The running query, or else the next one, fails with the same error.
    connection.on('error', () => undefined);
    // The server ends a statement that we stopped waiting for, and frees the rows that a frozen replica has locked.
    await connection.query('SET SESSION innodb_lock_wait_timeout = 3, lock_wait_timeout = 3, wait_timeout = 30');
    await connection.query('SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ');
    // Parameters are sent separately from the statement, since escaping them would depend on the server's `sql_mode`.
    return async <Result>(sql: string, parameters?: readonly string[]) =>
      (await (parameters ? connection.execute(sql, [...parameters]) : connection.query(sql)))[0] as Result[];
  },
  // MariaDB's JSON is text under a CHECK constraint, and the driver has no name for that error.
  faultOf: (error) => (/^CONSTRAINT .* failed/.test(messageOf(error)) ? 'unstorable' : faults.get(codeOf(error))),
  schema: [
    'CREATE TABLE IF NOT EXISTS keto_storage_migration (id VARCHAR(255) NOT NULL PRIMARY KEY, applied_at DATETIME) CHARSET = utf8',
    `CREATE TABLE IF NOT EXISTS rego_data (
      id INT UNSIGNED NOT NULL AUTO_INCREMENT PRIMARY KEY,
      collection VARCHAR(64) NOT NULL, pkey VARCHAR(64) NOT NULL, document JSON,
      UNIQUE KEY rego_data_uidx_ck (collection, pkey))`,
  ],
  beginWrite: 'START TRANSACTION',
  beginSnapshot: 'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY',
  documentText: 'CAST(document AS CHAR)',
  digest: `CAST(CONV(LEFT(SHA2(CONCAT_WS(' ', id, collection, HEX(pkey), document), 256), 15), 16, 10) AS UNSIGNED)`,
};
