export type { Builder } from './graphql/builder.js';
export { defineResolvers, type GeneratedTypes, type Resolvers } from './graphql/define-resolvers.js';
export { type ErrorCode, OwnsideError } from './model/errors.js';
export type {
  ArrayFilter,
  JsonFilter,
  ListFilter,
  OrderDirection,
  TextFilter,
  ValueFilter,
} from './model/filter-types.js';
export type { Limits } from './model/limits.js';
export type { AccessRule, Filter, Viewer } from './model/model.js';
export { type Context, contextOf } from './operation/operation.js';
export type { EntityIndex, EntityNamed, EntityTypes, FilterOf, OrderOf } from './orm/entity-types.js';
export type { Exposure } from './orm/expose.js';
export { type LoadOptions, loadOwnside } from './project/load-ownside.js';
export type { ListArguments } from './read/page-request.js';
export type { GroupOptions, RowGroup } from './read/plain-group.js';
export type { InverseList, ReadContext } from './read/read-context.js';
export type { Row } from './read/row-types.js';
export { createOwnside, type Ownside } from './server/create-ownside.js';
export { type ExposeOptions, expose } from './server/expose.js';
export { defineConfig, type OwnsideConfig, type OwnsideOptions } from './server/options.js';
