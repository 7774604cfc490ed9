// A write by filter is held to the same rules as its rows would be one by one.
import { expose } from 'ownside';
import { expect, test } from 'vitest';
import { entity, p, serve, viewerFromHeader } from '../support/app.js';
import { dump } from '../support/database.js';

const owned = ({ sub }) => ({ owner: { eq: sub } });
const Node = entity('Node', {
  owner: p.string(),
  title: p.string().default(''),
  parent: () => p.manyToOne(Node).nullable(),
});
const ANNS = 'where: { owner: { eq: "ann" } }';

test.each([3, 20])(
  'the right to update %i rows gives none to delete them, nor to take their parents',
  async (count) => {
    const served = await serve(
      [
        expose(Node, {
          access: { read: true, update: owned, delete: () => ({ title: { eq: 'old' } }) },
          relations: { parent: { orphans: 'delete', inverse: 'children' } },
        }),
      ],
      `insert into node (id, owner, parent_id) values (100, 'bob', null), (1, 'ann', 100);
     insert into node (id, owner, parent_id) select n, 'ann', 1 from generate_series(2, ${count}) n`,
      { auth: viewerFromHeader },
    );
    const before = await dump(served);
    for (const input of [
      '{ title: "x", parent: { update: { owner: "ann" } } }',
      '{ title: "x", children: { set: [] } }',
      '{ parent: { disconnect: true } }',
    ]) {
      const faults = await served
        .as({ sub: 'ann' })
        .faults(`mutation { updateNodes(${ANNS}, input: ${input}) { count } }`);
      expect.soft(faults.join(), input).toMatch(/^FORBIDDEN/);
    }
    expect(await dump(served)).toEqual(before);
  },
);
