import { defineEntity } from '@mikro-orm/core';
import { expose, type FilterOf, type Viewer } from 'ownside';

const p = defineEntity.properties;

export const User = defineEntity({
  name: 'User',
  properties: {
    id: p.integer().primary(),
    name: p.string().length(100),
    email: p.string().length(200).unique(),
    passwordHash: p.text(),
  },
});

export const Organisation = defineEntity({
  name: 'Organisation',
  properties: { id: p.integer().primary(), name: p.string().length(100) },
});

export const Membership = defineEntity({
  name: 'Membership',
  properties: {
    organisation: () => p.manyToOne(Organisation).primary().deleteRule('cascade').updateRule('cascade'),
    user: () => p.manyToOne(User).primary().deleteRule('cascade').updateRule('cascade'),
    role: p.enum(['member', 'admin']).nativeEnumName('role').default('member'),
  },
});

// Every access rule is made of these three.
export const me = (viewer: Viewer): FilterOf<typeof User> => ({ id: { eq: viewer.sub } });
export const joined = (viewer: Viewer): FilterOf<typeof Organisation> => ({
  memberships: { some: { user: me(viewer) } },
});
export const administered = (viewer: Viewer): FilterOf<typeof Organisation> => ({
  memberships: { some: { user: me(viewer), role: { eq: 'admin' } } },
});

export const asMember = (viewer: Viewer) => ({ organisation: joined(viewer) });
export const asAdmin = (viewer: Viewer) => ({ organisation: administered(viewer) });

export const exposed = [
  expose(User, {
    access: { read: [me, (viewer) => ({ organisations: { some: joined(viewer) } })], update: me },
    fields: { passwordHash: { hidden: true } },
  }),
  expose(Organisation, {
    // A founder passes `create` by making their own membership in the same operation.
    access: { read: joined, create: administered, update: administered, delete: administered },
    rules: {
      hasAdmin: {
        lists: ['memberships'],
        check: async (organisation, ctx) =>
          (await ctx.inverse(Membership, 'organisation').count(organisation, { where: { role: { eq: 'admin' } } })) >
            0 || 'An organisation needs an admin.',
      },
    },
  }),
  expose(Membership, {
    access: { read: asMember, create: asAdmin, update: asAdmin, delete: [asAdmin, (viewer) => ({ user: me(viewer) })] },
    relations: { organisation: { createOnly: true }, user: { createOnly: true } },
  }),
];
