import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { type Context, defineResolvers, OwnsideError } from 'ownside';
import { administered, Membership, Organisation, User } from '../schema/people.js';
import { tokenFor } from '../tokens.js';

async function hashOf(password: string, salt = randomBytes(16).toString('hex')): Promise<string> {
  return `${salt}:${((await promisify(scrypt)(password, salt, 32)) as Buffer).toString('hex')}`;
}

/** After `actAs`, the payload is read as the user, who may see themselves. */
async function openSession(ctx: Context, user: number) {
  await ctx.actAs({ sub: String(user) });
  return { user, token: await tokenFor(String(user)) };
}

const FOUND = `mutation ($name: String!, $user: ID!) {
  createOrganisation(input: { name: $name, memberships: { create: [{ user: { connect: { id: $user } }, role: admin }] } }) {
    __typename
  }
}`;

export default defineResolvers((builder, types) => {
  const Session = builder.objectRef<{ user: number; token: string }>('Session').implement({
    fields: (t) => ({
      token: t.exposeString('token', { description: 'Send it as "Authorization: Bearer <token>".' }),
      user: t.field({ type: types.object(User), resolve: ({ user }) => user }),
    }),
  });

  builder.mutationFields((t) => {
    const text = () => t.arg.string({ required: true });
    return {
      signUp: t.field({
        type: Session,
        args: { name: text(), email: text(), password: text(), organisation: t.arg.string() },
        async resolve(_root, { name, email, password, organisation }, ctx) {
          if (password.length < 10)
            throw new OwnsideError('BAD_USER_INPUT', 'A password needs 10 characters.', { inputPath: ['password'] });
          const user = ctx.em.create(User, { name, email, passwordHash: await hashOf(password) });
          await ctx.em.flush();
          const session = await openSession(ctx, user.id);
          if (organisation) await ctx.execute(FOUND, { variables: { name: organisation, user: user.id } });
          return session;
        },
      }),

      logIn: t.field({
        type: Session,
        args: { email: text(), password: text() },
        async resolve(_root, { email, password }, ctx) {
          const user = await ctx.em.findOne(User, { email });
          const hash = await hashOf(password, user?.passwordHash.split(':')[0]);
          if (!user || !timingSafeEqual(Buffer.from(hash), Buffer.from(user.passwordHash)))
            throw new OwnsideError('UNAUTHENTICATED', 'The email or the password is wrong.');
          return openSession(ctx, user.id);
        },
      }),

      // An admin cannot see a stranger, and so cannot `connect` to one.
      addMember: t.field({
        type: types.object(Membership),
        args: { organisation: t.arg.id({ required: true }), email: text() },
        async resolve(_root, { organisation: id, email }, ctx) {
          if (!ctx.viewer) throw new OwnsideError('UNAUTHENTICATED', 'Sign in to add a member.');
          const [organisation] = await ctx.find(Organisation, {
            where: { id: { eq: id }, ...administered(ctx.viewer) },
          });
          if (!organisation) throw new OwnsideError('FORBIDDEN', 'Only an admin may add a member.');
          const user = await ctx.em.findOneOrFail(User, { email });
          return ctx.em.create(Membership, { organisation: organisation.id, user }, { partial: true });
        },
      }),
    };
  });
});
