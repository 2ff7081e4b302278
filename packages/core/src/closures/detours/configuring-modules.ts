// Under Node, importing a helper also runs its module's `dayjs.extend(utc)`. A test runner's helpers are copied instead,
// so an executor is told to run such modules as well.
import type { AnyNode } from 'acorn';
import { remember } from '../../support/remember.js';
import { analyseScript } from '../analyse-script.js';
import { importOfBinding, isDriverScript } from '../importable.js';
import { importedValues } from '../imported-values.js';
import { UNSEEN } from '../outline.js';
import type { CodeNode, ImportNode } from '../parcel.js';
import { ancestorsOf, isFunctionNode } from '../resolved-syntax.js';
import { isRunnersModule, isViteModule, knownProjectScripts, packageOfFile, type Script } from '../scripts.js';
import { baseOf, calledBy } from '../syntax.js';
import { unlessObstacle } from './detour.js';
import { moduleUnderRunner } from './runner-modules.js';

const NEVER_CONFIGURED = /^(?:node:|vitest$|@jest\/|@afterglow\/|afterglow-rdd$)/;

const configuredPackages = new WeakMap<Script, Set<string>>();

/** The imports of the modules that give settings to a package that these nodes use. */
export function modulesWithSettingsFor(nodes: CodeNode[]): ImportNode[] {
  const used = packagesIn(nodes).filter((name) => !NEVER_CONFIGURED.test(name));
  const configures = (script: Script): boolean =>
    isRunnersModule(script) &&
    !isDriverScript(script) &&
    used.some(
      (name) =>
        script.source.includes(name) && remember(configuredPackages, script, () => configuredBy(script)).has(name),
    );
  return (used.length > 0 ? knownProjectScripts() : []).filter(configures).flatMap((script) => {
    // Without it the package differs in the executors, of which the user is warned.
    const node = unlessObstacle(() => moduleUnderRunner(script));
    // On the driver's thread it has run already.
    if (node) importedValues.set(node, { value: UNSEEN });
    return node ?? [];
  });
}

function packagesIn(nodes: CodeNode[]): string[] {
  return nodes.flatMap((node) => {
    if (node.kind === 'class' || node.kind === 'remade') return packagesIn(node.parcel.nodes);
    return node.kind === 'import' ? packageNameOf(node) : [];
  });
}

function packageNameOf({ specifier }: ImportNode): string[] {
  const name = packageOfFile(specifier) ?? /^(?:@[^/]+\/)?\w[^/]*/.exec(specifier)?.[0];
  return name ? [name] : [];
}

/** The packages that a statement of the script calls or assigns to, as it loads. */
function configuredBy(script: Script): Set<string> {
  const analysis = analyseScript(script);
  if (!analysis.isParsed) return new Set();
  const syntax = analysis.syntax();
  const depthOfTop = Number(isViteModule(script));
  const names = [...syntax.parents.keys()].flatMap((node) => {
    const target = node.type === 'ExpressionStatement' && targetOf(node.expression);
    const variable = target && syntax.variables.get(baseOf(target));
    const imported =
      variable &&
      ancestorsOf(node, syntax).filter(isFunctionNode).length === depthOfTop &&
      analysis.describe(variable).imported;
    const ofPackage = imported && importOfBinding(imported, script);
    return ofPackage ? packageNameOf(ofPackage) : [];
  });
  return new Set(names);
}

function targetOf(node: AnyNode): AnyNode | undefined {
  if (node.type === 'AssignmentExpression') return node.left;
  return node.type === 'CallExpression' ? calledBy(node) : undefined;
}
