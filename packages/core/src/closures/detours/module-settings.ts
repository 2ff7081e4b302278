// Under Node, importing a helper also runs its module's `dayjs.extend(utc)`. A test runner's helpers are copied instead,
// so an executor is given such statements to run. It is given no others: they may start a server, or write a file.
import type { AnyNode } from 'acorn';
import { remember } from '../../support/remember.js';
import { analyseScript } from '../analyse-script.js';
import { importOfBinding, isDriverScript } from '../importable.js';
import type { Binding } from '../inspected-function.js';
import type { CodeNode, ImportNode } from '../parcel.js';
import { ancestorsOf, isFunctionNode } from '../resolved-syntax.js';
import { isRunnersModule, isViteModule, knownProjectScripts, packageOfFile, type Script } from '../scripts.js';
import { baseOf, calledBy, fixedPath } from '../syntax.js';
import { type Maker, type UsedVariable, unlessObstacle } from './detour.js';
import { functionFrom } from './maker.js';
import { importUnderRunner, moduleUnderRunner } from './runner-modules.js';
import { variablesIn } from './slice.js';

const SETTING_METHOD = /^(?:extend|set|config|configure|locale|updateLocale|mixin)$/;
/** A quick test, which spares most scripts from being parsed. */
const MAY_HAVE_SETTINGS =
  /^(?:\S+\.(?:extend|set|config|configure|locale|updateLocale|mixin)\)?\(|[\w$.]+\.[\w$]+ = )/m;

interface Settings {
  maker: Maker;
  /** The packages that it configures. Empty text stands for a built-in. */
  targets: Set<string>;
}

const known = new WeakMap<Script, Settings | null>();

/** For the modules behind these variables, as far as they configure a built-in, or a package that `nodes` use. */
export function settingsBehind(variables: UsedVariable[], scripts: Script[], nodes: CodeNode[]): Maker[] {
  const targets = ['', ...packagesIn(nodes)];
  const all = scripts.some(isRunnersModule) ? knownProjectScripts() : [];
  const wanted = all.flatMap((script) => {
    const settings =
      isRunnersModule(script) && !isDriverScript(script) && remember(known, script, () => settingsOf(script));
    return settings && targets.some((name) => settings.targets.has(name)) ? settings.maker : [];
  });
  if (wanted.length === 0) return [];
  const imported = variables.flatMap(({ variable, user: { script } }) => {
    const binding = variable && analyseScript(script).describe(variable).imported;
    return (
      (binding && isRunnersModule(script) && unlessObstacle(() => importUnderRunner(binding, script).modules)) || []
    );
  });
  const ofHelpers = scripts
    .filter((script) => isRunnersModule(script) && !isDriverScript(script))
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

/** Only statements that need nothing but packages and globals. */
function settingsOf(script: Script): Settings | null {
  const analysis = MAY_HAVE_SETTINGS.test(script.source) ? analyseScript(script) : undefined;
  if (!analysis?.isParsed) return null;
  const syntax = analysis.syntax();
  const [bindings, targets] = [new Map<string, Binding>(), new Set<string>()];
  const statements = [...syntax.parents.keys()].filter((node) => {
    const base = node.type === 'ExpressionStatement' && baseOfSetting(node.expression);
    const around = base ? ancestorsOf(node, syntax) : [];
    const isAtTop = around.length === (isViteModule(script) ? 5 : 1) && around.filter(isFunctionNode).length <= 1;
    if (!base || !isAtTop) return false;
    const imports = [...variablesIn(node, syntax)].map((variable): [string, ImportNode | undefined] => {
      const { imported } = analysis.describe(variable);
      return [variable.name, imported && importOfBinding(imported, script)];
    });
    const ofBase = imports.find(([name]) => name === base)?.[1];
    const isOfBuiltIn =
      base !== 'process' &&
      base !== 'console' &&
      base in globalThis &&
      !syntax.source.slice(node.start, node.end).includes('jest');
    if (imports.some(([, each]) => !each || packageNameOf(each) === 'vitest') || !(ofBase || isOfBuiltIn)) return false;
    for (const [name, each] of imports) bindings.set(name, { node: each });
    return targets.add(ofBase ? packageNameOf(ofBase) : '');
  });
  if (statements.length === 0) return null;
  const user = { script, position: analysis.positionOf(statements[0].start), scopes: [] };
  const maker = {
    ...user,
    ...functionFrom(statements, [], script),
    bindings,
    name: '',
    made: script,
    changes: [],
    isPerTask: false,
  };
  return { maker, targets };
}

/** `a` for `a.extend(…)` and for `a.b.c = …`. */
function baseOfSetting(node: AnyNode): string | undefined {
  if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression')
    return fixedPath(baseOf(node.left))?.[0];
  const path = node.type === 'CallExpression' ? fixedPath(calledBy(node)) : undefined;
  return path && SETTING_METHOD.test(path[path.length - 1]) ? path[0] : undefined;
}
