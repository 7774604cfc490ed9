import type { GraphQLResolveInfo } from 'graphql';
import type { Model } from '../../model/model.js';
import type { Context } from '../../operation/operation.js';
import { remember } from '../../util/collections.js';
import type { Builder } from '../builder.js';
import { type FieldKind, WRAPPER } from '../field-kind.js';
import { NewNames } from './new-names.js';

/** A Pothos ref, or a scalar's name. */
export type TypeRef = string | { readonly name: string };

export interface TypeUse {
  type: TypeRef;
  required?: boolean;
  /** A list, whose items are non-null unless it says otherwise. */
  list?: boolean | 'of nullables';
  description?: string;
}

export type EnumValue = { value: string; description?: string };
export type Arguments = Record<string, unknown>;
export type InputSpecs = Record<string, TypeUse>;

export interface FieldSpec<Source> extends TypeUse {
  args?: InputSpecs;
  fieldKind?: FieldKind;
  resolve?(source: Source, args: Arguments, context: Context, info: GraphQLResolveInfo): unknown;
}

export type FieldSpecs<Source> = Record<string, FieldSpec<Source>>;

interface CompositeSpec<Source> {
  description?: string;
  interfaces?: () => readonly TypeRef[];
  fields(): FieldSpecs<Source>;
}

/** Pothos's field builders, without the inference that only a schema written in code can feed. */
interface Fields {
  field(options: object): unknown;
  arg(options: object): unknown;
}

export function mapValues<From, To>(
  record: Record<string, From>,
  convert: (value: From, name: string) => To,
): Record<string, To> {
  const converted: Record<string, To> = Object.create(null);
  for (const name in record) converted[name] = convert(record[name] as From, name);
  return converted;
}

/** One spec for each item, under the item's name. An item that gets no spec is left out. */
export function byName<Item extends { name: string }, Spec>(
  items: Iterable<Item>,
  specOf: (item: Item) => Spec | undefined,
): Record<string, Spec> {
  return Object.fromEntries([...items].map((item) => [item.name, specOf(item)]).filter(([, spec]) => spec));
}

function inputOptions({ type, list, required = false, description }: TypeUse): object {
  return {
    description,
    type: list ? [type] : type,
    required: list ? { list: required, items: list === true } : required,
  };
}

const PLACEHOLDER: InputSpecs = { _: { type: 'Boolean', description: 'Ignored. GraphQL has no empty input type.' } };

export function outputFields<Source>(specs: FieldSpecs<Source>, isAbstract = false): never {
  return ((t: Fields) =>
    mapValues(specs, ({ type, list, required = false, description, args = {}, fieldKind = WRAPPER, resolve }) =>
      t.field({
        description,
        type: list ? [type] : type,
        nullable: list ? { list: !required, items: list !== true } : !required,
        args: mapValues(args, (arg) => t.arg(inputOptions(arg))),
        deprecationReason: 'deprecation' in fieldKind ? fieldKind.deprecation : undefined,
        extensions: { ownside: fieldKind },
        resolve: isAbstract ? undefined : resolve,
      }),
    )) as never;
}

/** The generated types, described as data and given to Pothos. Each is made when it is first asked for. */
export class Registry {
  readonly newNames: NewNames;
  /** Most of a schema's fields are those of inputs, and Pothos is slow to build them. Without Pothos plugins, `fillInputs` does. */
  readonly unfilledInputs: Map<string, InputSpecs> | undefined;
  private readonly refs = new Map<string, TypeRef>();
  private readonly unfinished: (() => unknown)[] = [];
  private readonly last: (() => void)[] = [];

  constructor(
    readonly builder: Builder,
    model: Model,
  ) {
    this.unfilledInputs = builder.options.plugins?.length ? undefined : new Map();
    this.newNames = new NewNames(builder, model);
  }

  /** Implemented later, in a loop: done at once, a large schema would recurse through all of its types. */
  private declare<Ref extends TypeRef>(name: string, makeRef: () => Ref, implement: (ref: Ref) => unknown): Ref {
    return remember(this.refs, name, () => {
      const ref = makeRef();
      this.unfinished.push(() => implement(ref));
      return ref;
    }) as Ref;
  }

  /** Implements every type that has been asked for, and the types that those refer to. */
  finish(): void {
    this.implementAll();
    // Pothos has read the application's fields only when it prepares the schema.
    this.builder.configStore.onPrepare(() => {
      for (const work of this.last) {
        work();
        this.implementAll();
      }
    });
  }

  private implementAll(): void {
    for (let next = this.unfinished.pop(); next; next = this.unfinished.pop()) next();
  }

  /** Does something once all of the application's types and fields are known. */
  atLast(work: () => void): void {
    this.last.push(work);
  }

  /** A free name for a type, and for those that add a suffix to it. Ask only once the resolvers are defined. */
  newTypeName(wanted: string, suffixes?: readonly string[]): string {
    return this.newNames.type(wanted, suffixes);
  }

  /** Adds fields to a type, except the fields whose names a table or the application has taken. */
  newFields<Source>(typeName: string, specs: Record<string, () => FieldSpec<Source>>): void {
    this.atLast(() => {
      const free = Object.entries(specs).filter(([name]) => this.newNames.allowsField(typeName, name));
      const { kind } = this.builder.configStore.getTypeConfig(typeName);
      const made = mapValues(Object.fromEntries(free), (spec) => spec());
      const fields = outputFields(made, kind === 'Interface');
      if (kind === 'Query') this.builder.queryFields(fields);
      else if (kind === 'Mutation') this.builder.mutationFields(fields);
      else if (kind === 'Subscription') this.builder.subscriptionFields(fields);
      else if (kind === 'Interface') this.builder.interfaceFields(typeName as never, fields);
      else this.builder.objectFields(typeName as never, fields);
    });
  }

  object<Source>(name: string, { description, interfaces, fields }: CompositeSpec<Source>): TypeRef {
    return this.declare(
      name,
      () => this.builder.objectRef(name),
      (ref) => ref.implement({ description, interfaces: interfaces?.() as never, fields: outputFields(fields()) }),
    );
  }

  interface<Source>(name: string, spec: CompositeSpec<Source>, resolveType: (source: Source) => string): TypeRef {
    const { description, interfaces, fields } = spec;
    return this.declare(
      name,
      () => this.builder.interfaceRef<Source>(name),
      (ref) =>
        ref.implement({
          description,
          interfaces: interfaces?.() as never,
          fields: outputFields(fields(), true),
          resolveType: resolveType as never,
        }),
    );
  }

  enum(name: string, description: string | undefined, values: () => Record<string, EnumValue>): TypeRef {
    return remember(this.refs, name, () => this.builder.enumType(name, { description, values: values() }));
  }

  input(name: string, description: string, specs: () => InputSpecs): TypeRef {
    return this.declare(
      name,
      () => this.builder.inputRef(name),
      (ref) => {
        const given = specs();
        const fields = Object.keys(given).length > 0 ? given : PLACEHOLDER;
        this.unfilledInputs?.set(name, fields);
        const build = (t: Fields) => mapValues(this.unfilledInputs ? {} : fields, (it) => t.field(inputOptions(it)));
        ref.implement({ description, fields: build as never });
      },
    );
  }

  /** The specs wait for the application's types, to which the names of some of their inputs give way. */
  mutationFields(specs: () => FieldSpecs<unknown>): void {
    let fields: (t: unknown) => never;
    this.unfinished.push(() => {
      fields = outputFields(specs());
    });
    this.builder.mutationFields((t) => fields(t));
  }
}
