// Under Node, importing a helper also runs its module's `dayjs.extend(utc)`. A test runner's helpers are copied instead,
// so an executor is given such statements to run. It is given no others: they may start a server, or write a file.
import { isBuiltin } from 'node:module';
import type { AnyNode, ExpressionStatement } from 'acorn';
import { remember } from '../../support/remember.js';
import { analyseScript, type ScriptAnalysis } from '../analyse-script.js';
import { importOfBinding, isRunnersHelper } from '../importable.js';
import type { CodeNode, ImportNode } from '../parcel.js';
import { ancestorsOf, isFunctionNode } from '../resolved-syntax.js';
import { isRunnersModule, isViteModule, knownProjectScripts, packageOfFile, type Script } from '../scripts.js';
import { baseOf, calledBy, fixedPath } from '../syntax.js';
import { type Maker, type UsedVariable, unlessObstacle } from './detour.js';
import { bindingsFor, functionFrom } from './maker.js';
import { importUnderRunner, moduleUnderRunner } from './runner-modules.js';
import { hazardsIn, isAwaited } from './running-again.js';
import { sliceBehind } from './slice.js';

const SETTING_METHOD = /^(?:(?:set|register|config|add|use|extend)(?:[A-Z]\w*|ure)?|locale|updateLocale|mixin|plugin)$/;
/** A quick test, which spares most scripts from being parsed. */
const MAY_HAVE_SETTINGS =
  /^(?:(?:(?:for|if) ?\(.*(?:\n.*)?)?\S+\.(?:set|register|config|add|use|extend|locale|updateLocale|mixin|plugin)\w*\)?\(|[\w$.]+\.[\w$]+ = )/m;
/** As in `import 'dayjs/locale/de'`, however the runner has written that. */
const BARE_IMPORT = /(?:^import ?|^(require)\(|__vite_ssr_import__\()["']([^"']+)["']\)?;/gm;

interface Settings {
  imports: ImportNode[];
  maker?: Maker;
  /** The packages that the maker configures. Empty text stands for a built-in. */
  targets: string[];
}

const known = new WeakMap<Script, Settings>();

/** For the modules behind these variables, as far as they configure a built-in, or a package that `nodes` use. */
export function settingsBehind(variables: UsedVariable[], scripts: Script[], nodes: CodeNode[]): Settings[] {
  const targets = ['', ...packagesIn(nodes)];
  const all = scripts.some(isRunnersModule) ? knownProjectScripts() : [];
  const wanted = all.filter(isRunnersHelper).flatMap((script) => {
    const settings = remember(known, script, () => ({ imports: bareImportsOf(script), ...statementsOf(script) }));
    const imports = settings.imports.filter((node) => targets.includes(packageNameOf(node)));
    const maker = settings.targets.some((name) => targets.includes(name)) ? settings.maker : undefined;
    return maker || imports.length > 0 ? { ...settings, script, imports, maker } : [];
  });
  if (wanted.length === 0) return [];
  const imported = variables.flatMap(({ variable, user: { script } }) => {
    const binding = variable && analyseScript(script).describe(variable).imported;
    return (
      (binding && isRunnersModule(script) && unlessObstacle(() => importUnderRunner(binding, script).modules)) || []
    );
  });
  const ofHelpers = scripts
    .filter(isRunnersHelper)
    .flatMap((script) => unlessObstacle(() => moduleUnderRunner(script).modules) ?? [{ scriptId: script.id }]);
  const ids = new Set([...imported, ...ofHelpers].map(({ scriptId }) => scriptId));
  return wanted.filter(({ script }) => ids.has(script.id));
}

function packagesIn(nodes: CodeNode[]): string[] {
  return nodes.flatMap((node) => {
    if (node.kind === 'class' || node.kind === 'remade') return packagesIn(node.parcel.nodes);
    return node.kind === 'import' ? packageNameOf(node) : [];
  });
}

function packageNameOf({ specifier }: ImportNode): string {
  return packageOfFile(specifier) ?? /^(?:@[^/]+\/)?\w[^/]*/.exec(specifier)?.[0] ?? specifier;
}

function bareImportsOf(script: Script): ImportNode[] {
  return [...script.source.matchAll(BARE_IMPORT)].flatMap(
    ([, required, specifier]) =>
      importOfBinding({ via: required ? 'require' : 'import', specifier, path: [] }, script) ?? [],
  );
}

/** Leaves out a statement that needs what must not run twice. */
function statementsOf(script: Script): Omit<Settings, 'imports'> {
  const analysis = MAY_HAVE_SETTINGS.test(script.source) ? analyseScript(script) : undefined;
  if (!analysis?.isParsed) return { targets: [] };
  const syntax = analysis.syntax();
  const targets = new Map<AnyNode, string[]>();
  for (const node of syntax.parents.keys()) {
    const target = node.type === 'ExpressionStatement' ? targetOf(node, script) : undefined;
    if (target === undefined) continue;
    // Vite wraps a module in a function.
    const around = [node, ...ancestorsOf(node, syntax)].slice(0, isViteModule(script) ? -5 : -1);
    const statement = around.some(isFunctionNode) ? undefined : around.at(-1);
    if (statement && isRepeatable(statement, analysis)) remember(targets, statement, (): string[] => []).push(target);
  }
  const statements = [...targets.keys()];
  const maker = statements.length > 0 ? unlessObstacle(() => makerOf(statements, script)) : undefined;
  return { maker, targets: [...targets.values()].flat() };
}

/** The package that the statement configures, or empty text for a built-in. */
function targetOf({ expression, start, end }: ExpressionStatement, script: Script): string | undefined {
  const analysis = analyseScript(script);
  const base = baseOfSetting(expression);
  if (base?.type !== 'Identifier') return undefined;
  const variable = analysis.syntax().variables.get(base);
  if (!variable) {
    const isBuiltIn = base.name !== 'process' && base.name !== 'console' && base.name in globalThis;
    return isBuiltIn && !script.source.slice(start, end).includes('jest') ? '' : undefined;
  }
  const { imported } = analysis.describe(variable);
  const node = imported && importOfBinding(imported, script);
  return node && !isBuiltin(node.specifier) && packageNameOf(node) !== 'vitest' ? packageNameOf(node) : undefined;
}

function isRepeatable(statement: AnyNode, analysis: ScriptAnalysis): boolean {
  const slice = unlessObstacle(() => sliceBehind([statement], analysis));
  if (!slice || isAwaited(statement) || hazardsIn(slice.runsAtOnce, analysis).some(({ kind }) => kind === 'acts'))
    return false;
  return ![...slice.inputs.keys()].some((each) => analysis.describe(each).imported?.specifier.includes('vitest'));
}

function makerOf(statements: AnyNode[], script: Script): Maker {
  const analysis = analyseScript(script);
  const slice = sliceBehind(statements, analysis);
  const { fn, start } = functionFrom([...statements, ...slice.declarations.values()], [], script);
  const user = { fn, script, position: analysis.positionOf(statements[0].start), scopes: [] };
  return {
    ...user,
    start,
    bindings: bindingsFor(fn, slice, user),
    name: '',
    made: script,
    changes: [],
    isPerTask: false,
  };
}

/** `a` for `a.extend(…)` and for `a.b.c = …`. */
function baseOfSetting(node: AnyNode): AnyNode | undefined {
  if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression') return baseOf(node.left);
  const callee = node.type === 'CallExpression' ? calledBy(node) : undefined;
  return callee && SETTING_METHOD.test(fixedPath(callee)?.at(-1) ?? '') ? baseOf(callee) : undefined;
}
