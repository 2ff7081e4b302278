// Finds the lists, maps and structs in a file's schema, in today's layouts and in the older ones that Parquet allows.
import { parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { fieldPath } from '../messages.js';

interface Node {
  path: string;
  /** The value is null where the definition level is below this. A list or a map is empty where it is no higher. */
  definition: number;
  leaves: Leaf[];
}

export interface Leaf extends Node {
  kind: 'leaf';
  /** Which chunk of a row group holds it. */
  index: number;
  element: SchemaElement;
  /** From the root of the schema down to it. */
  schemaPath: SchemaTree[];
}

export interface Struct extends Node {
  kind: 'struct';
  fields: [name: string, shape: Shape][];
  isVariant: boolean;
}

export type Shape =
  | Leaf
  | Struct
  | (Node & { kind: 'list'; repetition: number; item: Shape })
  | (Node & { kind: 'map'; repetition: number; key: Shape; value: Shape | undefined });

interface Place {
  path: string;
  definition: number;
  repetition: number;
  parents: SchemaTree[];
}

export function shapeOf(schema: SchemaElement[]): Struct {
  let leafCount = 0;

  function field(tree: SchemaTree, at: Place): Shape {
    const { repetition_type } = tree.element;
    if (repetition_type === 'REPEATED') return list(at, content(tree, repeated(at)));
    return content(tree, repetition_type === 'REQUIRED' ? at : { ...at, definition: at.definition + 1 });
  }

  function content(tree: SchemaTree, at: Place): Shape {
    const { element, children } = tree;
    const { path, definition, repetition } = at;
    const parents = [...at.parents, tree];
    if (children.length === 0) {
      const leaf: Leaf = {
        kind: 'leaf',
        path,
        definition,
        index: leafCount++,
        element,
        schemaPath: parents,
        leaves: [],
      };
      leaf.leaves.push(leaf);
      return leaf;
    }
    const [child] = children;
    const annotation = element.logical_type?.type ?? element.converted_type;
    if (children.length > 1 || child.element.repetition_type !== 'REPEATED') return struct(tree, at);
    const inChild = repeated({ ...at, parents: [...parents, child] });
    if (annotation === 'LIST')
      return list(
        at,
        isItem(child, element) ? content(child, { ...inChild, parents }) : field(child.children[0], inChild),
      );
    if (!annotation?.startsWith('MAP') || ![1, 2].includes(child.children.length)) return struct(tree, at);
    const parts = child.children.map((part) => field(part, inChild));
    const leaves = parts.flatMap((part) => part.leaves);
    return { kind: 'map', path, definition, repetition: repetition + 1, key: parts[0], value: parts[1], leaves };
  }

  function struct(tree: SchemaTree, at: Place): Struct {
    const parents = [...at.parents, tree];
    const fields = tree.children.map((child): [string, Shape] => {
      const { name } = child.element;
      return [name, field(child, { ...at, parents, path: fieldPath(at.path, name) })];
    });
    const leaves = fields.flatMap(([, shape]) => shape.leaves);
    const isVariant = tree.element.logical_type?.type === 'VARIANT';
    return { kind: 'struct', path: at.path, definition: at.definition, fields, isVariant, leaves };
  }

  return struct(parquetSchema({ schema }), { path: '', definition: 0, repetition: 0, parents: [] });
}

function repeated({ path, definition, repetition, parents }: Place): Place {
  return { path: `${path}[]`, definition: definition + 1, repetition: repetition + 1, parents };
}

function list({ path, definition, repetition }: Place, item: Shape): Shape {
  return { kind: 'list', path, definition, repetition: repetition + 1, item, leaves: item.leaves };
}

/** Whether the repeated field of a list is the item itself, as older writers have it, and not a wrapper around it. */
function isItem({ element, children }: SchemaTree, owner: SchemaElement): boolean {
  if (children.length !== 1 || children[0].element.repetition_type === 'REPEATED') return true;
  return element.name === 'array' || element.name === `${owner.name}_tuple`;
}
