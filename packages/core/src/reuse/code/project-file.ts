// What one of the user's own files says.

import type { AnyNode, Program } from 'acorn';
import { requireFromCore } from '../../closures/core-folder.js';
import { specifiersIn } from '../../closures/imports-of.js';
import { ancestorsOf, isFunctionNode } from '../../closures/resolved-syntax.js';
import { fixedPath, parse, tokensOf } from '../../closures/syntax.js';
import { digestOf } from '../../support/digest.js';
import { BoundedMap, lazy, remember } from '../../support/remember.js';
import { configuredBy } from './configuring.js';
import { loadsIn } from './loads.js';
import { digestSyntax } from './syntax-digest.js';
import { type Parents, parentsIn, type Use, usesOf, WHOLE } from './uses.js';

export interface ProjectFile {
  /** Comments, layout and types do not count. */
  digest: string;
  /** The specifiers of what it loads, at once or in one of its functions. `undefined` for one that is computed. */
  loads: { specifier: string | undefined; isInFunction: boolean }[];
  /** All that it does with `process`. */
  processUses: Use[];
  /** The environment variables that it reads as it loads. */
  readAtLoad: string[];
  /** The specifiers of the modules that it may give settings to as it loads. */
  configures: string[];
}

const NO_CODE = { loads: [], processUses: [], readAtLoad: [], configures: [] };

const swc = lazy(() => requireFromCore('@swc/wasm-typescript') as typeof import('@swc/wasm-typescript'));
const known = new BoundedMap<string, ProjectFile>(5000);

export function readProjectFile(file: string, content: Buffer): ProjectFile {
  const digest = digestOf(content);
  const [ending] = /\.[cm]?[jt]sx?$/.exec(file) ?? [];
  if (!ending) return { digest, ...NO_CODE };
  return remember(known, digest + ending, () => {
    const text = content.toString();
    const code = ending.includes('ts') ? attempt(() => withoutTypes(text, file)) : text;
    const program =
      code !== undefined && (attempt(() => parse(code, 'module')) ?? attempt(() => parse(code, 'script')));
    return program ? describe(program) : describeUnparsed(code ?? text, ending, digest);
  });
}

/** For a file with decorators or JSX, in which any variable and any module may count. In JSX, every byte does. */
function describeUnparsed(code: string, ending: string, digestOfBytes: string): ProjectFile {
  // The tokenizer knows no `@`.
  const tokens = ending.endsWith('ts') ? attempt(() => tokensOf(code.replaceAll('@', '~~~'))) : undefined;
  return {
    ...NO_CODE,
    digest: tokens ? digestOf(JSON.stringify(tokens)) : digestOfBytes,
    loads: specifiersIn(code).map((specifier) => ({ specifier, isInFunction: false })),
    processUses: code.includes('process') ? WHOLE : [],
  };
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function withoutTypes(text: string, filename: string): string {
  return swc().transformSync(text, { mode: 'transform', filename, transform: { noEmptyExport: true } }).code;
}

function describe(program: Program): ProjectFile {
  const parents = parentsIn(program);
  const isInFunction = (node: AnyNode): boolean => ancestorsOf(node, { parents }).some(isFunctionNode);
  const loads = loadsIn(parents);
  const processes = [...parents.keys()].filter((node) =>
    node.type === 'MemberExpression'
      ? /^global(This)?\.process$/.test(fixedPath(node)?.join('.') ?? '')
      : node.type === 'Identifier' && node.name === 'process' && isVariable(node, parents),
  );
  const namesIn = (node: AnyNode): string[] =>
    usesOf(node, parents).flatMap(({ path }) => (path[0] === 'env' && path[1]) || []);
  const atLoad = processes.filter((node) => !isInFunction(node));
  const importsProcess = loads.some(({ specifier }) => /^(node:)?process$/.test(specifier ?? ''));
  return {
    digest: digestSyntax(program),
    loads: loads.map(({ specifier, node }) => ({ specifier, isInFunction: isInFunction(node) })),
    processUses: importsProcess ? WHOLE : processes.flatMap((node) => usesOf(node, parents)),
    readAtLoad: atLoad.flatMap(namesIn),
    configures: configuredBy(program, loads, parents),
  };
}

/** As opposed to the name of a member. */
export function isVariable(node: AnyNode, parents: Parents): boolean {
  const parent = parents.get(node);
  if (parent?.type === 'MemberExpression' && parent.property === node) return parent.computed;
  return !(
    parent &&
    'computed' in parent &&
    'key' in parent &&
    parent.key === node &&
    !parent.computed &&
    parent.value !== node
  );
}
