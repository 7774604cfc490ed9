// Node's module hooks for `ownside dev`. Node never forgets a module that it has imported, so the application's own
// ES modules are kept from it. jiti then compiles the file, as it does TypeScript, and can load it again.
import type { InitializeHook, ResolveHook } from 'node:module';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';

let rootUrl = '';

export const initialize: InitializeHook<string> = (url) => {
  rootUrl = url;
};

let imports = 0;

export const resolve: ResolveHook = async (specifier, context, next) => {
  const url = isAbsolute(specifier) ? pathToFileURL(specifier).href : specifier;
  const isOwn = url.startsWith(rootUrl) && !url.includes('/node_modules/', rootUrl.length - 1);
  const resolved = await next(specifier, context);
  if (!isOwn || !context.parentURL?.includes('/jiti/')) return resolved;
  // Only Node gives CommonJS its default export. Under a new URL, Node reads `require.cache`, which a reload clears.
  if ((resolved.format ?? 'commonjs') === 'commonjs')
    return { ...resolved, url: `${resolved.url}?import=${++imports}` };
  throw new Error(`${specifier} is left to jiti.`);
};
