// A rule or a trigger may take a new row for the one that has its key already.
import { expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { dump } from '../support/database.js';
import { everyAction, inOrg, seated } from '../support/tenants.js';

const Org = entity('Org', { name: p.string() });
const Seat = entity('Seat', { org: () => p.manyToOne(Org), login: p.string() });
const entities = [expose(Org, { access: everyAction(seated) }), expose(Seat, { access: everyAction(inOrg) })];
const IS_TAKEN = 'exists (select from org where id = new.id)';
const byRule = (action) => `create rule once as on insert to org where ${IS_TAKEN} do instead ${action}`;
const BY_TRIGGER = `create table heir () inherits (org);
  create function once() returns trigger language plpgsql as $$ begin if ${IS_TAKEN} then return null; end if; return new; end $$;
  create trigger once before insert on org for each row execute function once()`;
const create = (id) =>
  `mutation { createOrg(input: { id: ${id}, name: "new", seats: { create: [{ login: "ann" }] } }) { org { name } } }`;

describe.each([
  ['a rule ignores it', byRule('nothing'), false],
  ['a trigger ignores it', BY_TRIGGER, false],
  ['a rule makes an update of it', byRule('update org set name = new.name where id = new.id'), true],
])('when %s', (_, ddl, isStored) => {
  test("another's row is not taken for the viewer's new one, and a write that is dropped is refused", async () => {
    const served = await serve(entities, `insert into org values (7, 'old'); ${ddl}`, { auth: viewerFromHeader });
    const before = await dump(served);
    expect(await served.as({ sub: 'ann' }).faults(create(7))).toEqual(['FORBIDDEN input']);
    expect(await dump(served)).toEqual(before);
    expect(await served.as({ sub: 'ann' }).faults(create(8))).toEqual([]);
    expect(await served.as({ sub: 'root' }).faults(create(7))).toEqual(isStored ? [] : ['FORBIDDEN input']);
    expect(await served.column('select name from org order by id')).toEqual([isStored ? 'new' : 'old', 'new']);
  });
});
