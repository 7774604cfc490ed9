// Node's module hooks for `ownside dev`. Node never forgets a module that it has imported, so the application's own
// JavaScript is kept from it. jiti then compiles the file, as it does TypeScript, and can load it again.
import type { InitializeHook, ResolveHook } from 'node:module';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';

let rootUrl = '';

export const initialize: InitializeHook<string> = (url) => {
  rootUrl = url;
};

export const resolve: ResolveHook = (specifier, context, next) => {
  const url = isAbsolute(specifier) ? pathToFileURL(specifier).href : specifier;
  const isOwn = url.startsWith(rootUrl) && !url.includes('/node_modules/', rootUrl.length - 1);
  if (isOwn && context.parentURL?.includes('/jiti/')) throw new Error(`${specifier} is left to jiti.`);
  return next(specifier, context);
};
