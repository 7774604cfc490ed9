// What a feature can do. The layers below call these hooks through `entity.features` and `model.features`, and never
// import a feature. The hooks name those layers' types, so they are declared here and not in the model.

import type { Catalog } from '../catalog/catalog.js';
import type { EntityTypes } from '../graphql/types/entity-types.js';
import type { InputSpecs, Registry } from '../graphql/types/registry.js';
import type { Addition } from '../migrate/additions.js';
import type { Policy } from '../model/access/policy.js';
import type { InputPath } from '../model/errors.js';
import type { ObjectAt } from '../orm/options/check-entity-options.js';
import type { AddMember, Declaration } from '../orm/to-model/name-members.js';
import type { Alias } from '../sql/alias.js';
import type { RowFilter } from '../sql/select/select-page.js';
import type { Scope, Source } from '../sql/statement.js';
import type { WriteObserver } from '../write/changes/observer.js';
import type { Cells, RowDraft } from '../write/input/draft.js';
import type { Drafts, Input } from '../write/input/drafts.js';
import type { UnitOfWork } from '../write/unit-of-work.js';

declare module '../model/model.js' {
  interface Feature {
    /** The names of its options in `expose`. Their types are in `orm/options/expose.ts`. */
    options?: Partial<Record<'entity' | 'field' | 'relation', readonly string[]>>;
    /** Refuses a misspelt name within its options, wherever they were written. */
    checkOptions?(options: Record<string, unknown>, objectAt: ObjectAt): void;
    /** Checks its options, and notes them on the entities. Every member has its name by then. */
    declare?(declarations: readonly Declaration[], addMember: AddMember): void;
    /** The hooks below run only for these entities, so an application pays nothing for a feature that it does not use. */
    appliesTo(entity: Entity): boolean;
    /** Throws a SetupError if the database lacks what the options name. */
    checkCatalog?(entity: Entity, catalog: Catalog): void;
    /** The tables, indexes and triggers that `migrate create` makes for the entity. */
    additions?(entity: Entity): Addition[];

    /** Adds the entity's own types and fields, which must give way to the application's: see `Registry.newFields`. */
    extendSchema?(types: EntityTypes, entity: Entity, hasMutations: boolean): void;
    /** More arguments for each list of the entity. */
    listArguments?: InputSpecs;
    /** More fields for the entity's create and update inputs. `draftInput` reads them. */
    inputFields?(registry: Registry, entity: Entity): InputSpecs;

    /** The conditions that a row must meet to exist for any read, an access rule's included. */
    rowConditions?(scope: Scope, entity: Entity, alias: Alias): string[];
    /** Applies a list's arguments to its rows, and may give the rows a default order. */
    shapeList?(scope: Scope, rows: Source, request: RowFilter): void;

    draftInput?(drafts: Drafts, draft: RowDraft, input: Input, path: InputPath): void;
    /** Fills rows that depend on each other, after `settleDraft`. Gives the rows that only it changed, to be settled again. */
    settleDrafts?(drafts: Drafts): Promise<RowDraft[]>;
    /** Fills or checks a row that a generated mutation is about to write, once the whole input is known. */
    settleDraft?(drafts: Drafts, draft: RowDraft): Promise<void>;
    /**
     * The values that `settleDraft` gives any row that is updated, so that many rows can be written unread. Left out or
     * undefined, a bulk update reads its rows and settles each.
     */
    sharedValues?(policy: Policy, entity: Entity): Cells | undefined;
    /** Called once for each mutation operation, if the feature applies to any entity. */
    observe?(unit: UnitOfWork): WriteObserver | undefined;
  }
}
