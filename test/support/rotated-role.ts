import { randomUUID } from 'node:crypto';
import { createDatabase } from './database.js';

/**
 * A database whose `url` logs in as rotated credentials do: as a role that is no superuser, inherits nothing, and becomes
 * the tables' owner on connecting. `admin` is the superuser's way in.
 */
export async function createDatabaseWithRotatedRole(ddl) {
  const [login, owner] = ['login', 'owner'].map((it) => `${it}_${randomUUID().slice(0, 8)}`);
  const admin = await createDatabase(`
    create role ${owner}; create role ${login} login noinherit password 'pw' in role ${owner};
    alter role ${login} set role = ${owner}; grant all on schema public to ${owner};
    set local role ${owner}; ${ddl}`);
  const url = Object.assign(new URL(admin.url), { username: login, password: 'pw' }).href;
  return { ...admin, url, login, owner, admin };
}
