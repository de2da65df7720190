import fc from 'fast-check';
import { expect, it } from 'vitest';
import { InputError } from '../../../src/input/problem.ts';
import { parseDsn } from '../../../src/store/sql/dsn.ts';
import { scaled } from '../../support/depth.ts';
import { scratchFolder } from '../../support/scratch.ts';

const seeded = { seed: 4466, numRuns: scaled(2000) };

it.each<[string, object]>([
  [
    'mysql://u:p@tcp(db:3307)/keto?parseTime=true&multiStatements=true',
    { dialect: 'mysql', host: 'db', port: 3307, user: 'u', password: 'p', database: 'keto', tls: { mode: 'disable' } },
  ],
  ['mysql://u:p%40@:/?x@tcp(db)/keto?loc=Europe/Berlin\n', { host: 'db', port: undefined, password: 'p%40@:/?x' }],
  ['mysql://u@([::1]:1)/keto?tls=true', { host: '::1', password: undefined, tls: { mode: 'verify-full' } }],
  ['mysql://u@unix(/run/my.sock)/keto', { host: '/run/my.sock' }],
  ['mysql://u:p@/keto?tls=skip-verify', { host: undefined, tls: { mode: 'require' } }],
  ['mysql://u:p%40@db:3306/keto?tls=preferred', { host: 'db', password: 'p@', tls: { mode: 'prefer' } }],
  [
    'postgres://u:p%2F@db/keto?sslmode=disable&max_conns=20',
    { dialect: 'postgres', port: undefined, password: 'p/', settings: new Map() },
  ],
  ['postgresql://db:5433', { port: 5433, user: undefined, database: undefined, tls: { mode: 'prefer' } }],
  [
    'postgres:///keto?host=/run/pg&user=u&password=p&search_path=acl',
    { host: '/run/pg', user: 'u', password: 'p', settings: new Map([['search_path', 'acl']]) },
  ],
  [
    'postgres://db/keto?sslmode=require&sslrootcert=ca&sslcert=c&sslkey=k',
    { tls: { mode: 'verify-ca', ca: 'ca', cert: 'c', key: 'k' } },
  ],
  ['mysql://u:p@tcp(db)/keto?wait_timeout=60&sql_notes=false&compress=true', { database: 'keto' }],
  ['mysql://u:p@tcp(db)/keto?tls=true&allowCleartextPasswords=1', { allowCleartextPassword: true }],
  [
    'postgres://a:1,[::1]:2,c/keto?target_session_attrs=primary',
    {
      host: 'a',
      port: 1,
      fallbacks: [
        { host: '::1', port: 2 },
        { host: 'c', port: 1 },
      ],
      sessionTarget: 'primary',
    },
  ],
  ['postgres:///keto?host=a,/run/pg&port=1,2', { host: 'a', port: 1, fallbacks: [{ host: '/run/pg', port: 2 }] }],
  [
    'postgres://db?database=keto&passfile=f&sslpassword=s&sslsni=1&prefer_simple_protocol=true&min_read_buffer_size=1',
    { database: 'keto', passfile: 'f', tls: { passphrase: 's' }, settings: new Map() },
  ],
])('reads %j', (text, expected) => expect(parseDsn(text)).toMatchObject(expected));

it('takes TLS settings from the environment where the DSN has none', () => {
  const environment = { PGSSLMODE: 'verify-full', PGSSLROOTCERT: 'ca' };
  expect(parseDsn('postgres://db/keto', environment).tls).toMatchObject({ mode: 'verify-full', ca: 'ca' });
  expect(parseDsn('postgres://db/keto?sslmode=disable', environment).tls.mode).toBe('disable');
});

it('prefers the DSN to its service, and the service to the environment', () => {
  const services = '[other]\nport=1\n\n[keto]\n# a comment\nhost = db\ndbname=acl\nuser=service\n[last]\nport=2\n';
  const PGSERVICEFILE = `${scratchFolder({ services })}/services`;
  const environment = { PGSERVICEFILE, PGHOST: 'elsewhere', PGPASSWORD: 'p' };
  expect(parseDsn('postgres://u@?service=keto', environment)).toMatchObject({
    host: 'db',
    port: undefined,
    database: 'acl',
    user: 'u',
    password: 'p',
    settings: new Map(),
  });
  expect(() => parseDsn('postgres://?service=absent', environment)).toThrow('does not define the service');
});

it.each([
  ['cockroach://db/keto', 'starts with mysql:// or postgres://'],
  ['mysql://u:p@tcp(db)/', 'names no database'],
  ['mysql://u:p@tcp(db)/keto?tsl=true', 'unknown option "tsl"'],
  ['mysql://u:p@tcp(db)/keto?tls=custom', 'expected tls to be one of'],
  ['postgres://db/keto?sslmode=required', 'expected sslmode to be one of'],
  ['postgres://db:70000/keto', 'expected a port'],
  ['mysql://u@tcp(a,b)/keto', 'expected one host'],
  ['postgres://db/keto?target_session_attrs=master', 'expected target_session_attrs to be one of'],
  ['postgres:///?service=keto&servicefile=absent.conf', 'cannot read the service file'],
  ['postgres://u:100%@db/keto', 'write it as %25'],
  ['postgres://db/keto?password=a@b', '%40'],
])('refuses %j', (text, message) => expect(() => parseDsn(text)).toThrow(message));

it('gives back any password as it was meant', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (password) => {
      const expected = { password, user: 'u', host: 'db', database: 'keto' };
      expect(parseDsn(`mysql://u:${password}@tcp(db)/keto`)).toMatchObject(expected);
      expect(parseDsn(`postgres://u:${encodeURIComponent(password)}@db/keto`)).toMatchObject(expected);
    }),
    seeded,
  );
});

it('reads or refuses anything, and lets no piece of a password out', () => {
  const pieces = [...':@/?&=()[]%#,\n ', '%41', '12', 'tcp(', 'tls=', 'sslmode=', 'x'];
  const noise = (...more: string[]) =>
    fc.array(fc.constantFrom(...pieces, ...more), { maxLength: 6 }).map((parts) => parts.join(''));
  const tail = fc.oneof(fc.constantFrom('tcp(db)/keto', 'db/keto', 'db'), noise());
  fc.assert(
    fc.property(fc.constantFrom('mysql', 'postgres'), noise('SECRET', 'SECRET'), tail, (scheme, password, place) => {
      let shown;
      try {
        const dsn = parseDsn(`${scheme}://u:${password}@${place}`);
        shown = JSON.stringify({ ...dsn, password: '', settings: [...dsn.settings] });
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        shown = (error as Error).message;
      }
      expect(shown).not.toContain('SECRET');
    }),
    seeded,
  );
});
