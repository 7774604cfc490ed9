import type { GraphQLResolveInfo } from 'graphql';
import { remember } from '../../model/collections.js';
import type { Context } from '../../operation/operation.js';
import type { Builder } from '../builder.js';
import { PART, type Role } from '../role.js';

/** A Pothos ref, or a scalar's name. */
export type TypeRef = string | { readonly name: string };

export interface TypeUse {
  type: TypeRef;
  required?: boolean;
  /** A list, whose items are non-null unless it says otherwise. */
  list?: boolean | 'of nullables';
  description?: string;
}

export type Arguments = Record<string, unknown>;
export type InputSpecs = Record<string, TypeUse>;

export interface FieldSpec<Source> extends TypeUse {
  args?: InputSpecs;
  role?: Role;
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

function mapValues<From, To>(record: Record<string, From>, convert: (value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, convert(value)]));
}

function inputOptions({ type, list, required = false, description }: TypeUse): object {
  return {
    description,
    type: list ? [type] : type,
    required: list ? { list: required, items: list === true } : required,
  };
}

function inputFields(specs: InputSpecs): never {
  const placeholder = { _: { type: 'Boolean', description: 'Ignored. GraphQL has no empty input type.' } };
  const given: InputSpecs = Object.keys(specs).length > 0 ? specs : placeholder;
  return ((t: Fields) => mapValues(given, (spec) => t.field(inputOptions(spec)))) as never;
}

function outputFields<Source>(specs: () => FieldSpecs<Source>, isAbstract = false): never {
  const given = specs();
  return ((t: Fields) =>
    mapValues(given, ({ type, list, required = false, description, args = {}, role = PART, resolve }) =>
      t.field({
        description,
        type: list ? [type] : type,
        nullable: list ? { list: !required, items: list !== true } : !required,
        args: mapValues(args, (arg) => t.arg(inputOptions(arg))),
        extensions: { ownside: role },
        resolve: isAbstract ? undefined : resolve,
      }),
    )) as never;
}

/** The generated types, described as data and given to Pothos. Each is made when it is first asked for. */
export class Registry {
  readonly builder: Builder;
  private readonly refs = new Map<string, TypeRef>();
  private readonly unfinished: (() => unknown)[] = [];

  constructor(builder: Builder) {
    this.builder = builder;
  }

  named<Ref extends TypeRef>(name: string, make: () => Ref): Ref {
    return remember(this.refs, name, make) as Ref;
  }

  /** Implemented later, in a loop: done at once, a large schema would recurse through all of its types. */
  private declare<Ref extends TypeRef>(name: string, makeRef: () => Ref, implement: (ref: Ref) => unknown): Ref {
    return this.named(name, () => {
      const ref = makeRef();
      this.unfinished.push(() => implement(ref));
      return ref;
    });
  }

  /** Implements every type that has been asked for, and those that they ask for. */
  finish(): void {
    for (let next = this.unfinished.pop(); next; next = this.unfinished.pop()) next();
  }

  object<Source>(name: string, { description, interfaces, fields }: CompositeSpec<Source>): TypeRef {
    return this.declare(
      name,
      () => this.builder.objectRef(name),
      (ref) => ref.implement({ description, interfaces: interfaces?.() as never, fields: outputFields(fields) }),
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
          fields: outputFields(fields, true),
          resolveType: resolveType as never,
        }),
    );
  }

  input(name: string, description: string, specs: () => InputSpecs): TypeRef {
    return this.declare(
      name,
      () => this.builder.inputRef(name),
      (ref) => ref.implement({ description, fields: inputFields(specs()) }),
    );
  }

  queryFields(specs: () => FieldSpecs<unknown>): void {
    this.builder.queryFields(outputFields(specs));
  }

  subscriptionFields(specs: () => FieldSpecs<unknown>): void {
    this.builder.subscriptionFields(outputFields(specs));
  }

  mutationFields(specs: () => FieldSpecs<unknown>): void {
    this.builder.mutationFields(outputFields(specs));
  }
}
