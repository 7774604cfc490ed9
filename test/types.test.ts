import { test } from 'vitest';
import { scratch, typeCheck } from './support/command.js';

test('a wrong property is a compile error, and rows have their types', async () => {
  const app = scratch({
    'check.ts': `
      import { defineEntity } from '@mikro-orm/core';
      import type { TypedDocumentNode } from '@graphql-typed-document-node/core';
      import { type Context, expose } from 'ownside';
      import type { TestApp } from 'ownside/testing';
      const p = defineEntity.properties;
      const Invoice = defineEntity({ name: 'Invoice', properties: { id: p.integer().primary() } });
      const Line = defineEntity({ name: 'Line', properties: {
        id: p.integer().primary(), note: p.string(), quantity: p.integer(), invoice: () => p.manyToOne(Invoice) } });
      declare const ctx: Context;
      const lines = await ctx.inverse(Line, 'invoice').load({ id: 1 }, { first: 20 });
      lines satisfies { quantity: number }[];
      // @ts-expect-error
      lines satisfies { quantity: string }[];
      declare const typed: TypedDocumentNode<{ total: number }, Record<string, never>>;
      (await ctx.execute(typed)).total satisfies number;
      // @ts-expect-error
      (await ctx.execute(typed)).total satisfies string;
      // @ts-expect-error
      ctx.inverse(Line, 'invoce');
      // @ts-expect-error
      ctx.inverse(Line, 'note');
      // @ts-expect-error
      ctx.inverse(Invoice, 'invoice');
      declare const app: TestApp;
      (await app.execute<{ n: number }>('{ n }')).data?.n satisfies number | undefined;
      // @ts-expect-error
      (await app.execute('{ n }')).data?.n satisfies number | undefined;
      // @ts-expect-error
      expose(Line, { fields: { nope: {} } });`,
  });
  await typeCheck(app);
});
