// Turns the source of a test runner's module into a function that an executor can call. Lines keep their numbers.
import type { AnyNode, Program } from 'acorn';
import { IMPORT_STAND_IN } from '../analyse-function.js';
import type { ScriptAnalysis } from '../analyse-script.js';
import type { Imported } from '../declarations.js';
import type { RunnerModule } from '../parcel.js';
import { isViteModule, type Script } from '../scripts.js';
import { type Edit, edited, fixedName } from '../syntax.js';

interface ModuleFunction extends Pick<RunnerModule, 'form' | 'text'> {
  loads: Imported[];
}

/** The function's result, which reads the module's variables by name. */
const VARIABLES = '\n;return ($name) => eval($name);\n';

export function moduleAsFunction(script: Script, analysis: ScriptAnalysis): ModuleFunction {
  const { source, root, parents } = analysis.syntax();
  const nodes = [...parents.keys()];
  if (isViteModule(script)) {
    const loads = specifiersGivenTo('__vite_ssr_import__', nodes).map((each) => load('import', each, true));
    return { form: 'vite', text: source.replace(/\}\}\s*$/, () => `${VARIABLES}}}`), loads };
  }
  const edits = nodes.flatMap(({ type, start }): Edit[] =>
    type === 'ImportExpression' || (type === 'MetaProperty' && source.startsWith('import', start))
      ? [{ start, end: start + IMPORT_STAND_IN.length, text: IMPORT_STAND_IN }]
      : [],
  );
  if (script.isModule) return esModuleAsFunction(root as Program, source, edits);
  const loads = specifiersGivenTo('require', nodes).map((each) => load('require', each));
  const head = `(function (module, exports, require, __dirname, __filename, ${IMPORT_STAND_IN}) { `;
  return { form: 'commonjs', text: `${head}${edited(source, edits)}${VARIABLES}})`, loads };
}

/** Imports become the fields of `$bindings`, so that they stay live. The other parameters are as Vite has them. */
function esModuleAsFunction({ body }: Program, source: string, edits: Edit[]): ModuleFunction {
  const [exports, imports, loads]: [string[], string[], Imported[]] = [[], [], []];
  const text = (node: AnyNode): string => JSON.stringify(fixedName(node, false));
  const addExport = (name: string, value: string): unknown => exports.push(`$export(${name}, () => ${value});`);
  for (const statement of body) {
    if (!/^(?:Import|Export)/.test(statement.type)) continue;
    const declaration = 'declaration' in statement ? statement.declaration : undefined;
    const edit = { start: statement.start, end: declaration?.start ?? statement.end, text: ';' };
    edits.push(edit);
    const from =
      'source' in statement && statement.source ? `$${loads.push(load('import', String(statement.source.value)))}` : '';
    if (from) imports.push(`const ${from} = await $load(${JSON.stringify(loads.at(-1)?.specifier)});`);

    if (statement.type === 'ExportAllDeclaration') {
      if (statement.exported) addExport(text(statement.exported), from);
      else imports.push(`$exportAll(${from});`);
    } else if (statement.type === 'ExportDefaultDeclaration') {
      const name = declaration?.type.endsWith('Declaration') && 'id' in declaration && declaration.id?.name;
      addExport('"default"', name || '$default');
      if (!name) edits.push({ start: statement.end, end: statement.end, text: ';' });
      if (!name) edit.text = ';var $default=';
    } else if (declaration) {
      for (const name of namesDeclaredBy(declaration)) addExport(JSON.stringify(name), name);
    }
    for (const each of 'specifiers' in statement ? statement.specifiers : []) {
      if (each.type === 'ExportSpecifier')
        addExport(text(each.exported), from ? `${from}[${text(each.local)}]` : String(fixedName(each.local, false)));
      else {
        const member =
          each.type === 'ImportSpecifier'
            ? `[${text(each.imported)}]`
            : each.type === 'ImportDefaultSpecifier'
              ? '.default'
              : '';
        imports.push(`$bind(${text(each.local)}, () => ${from}${member});`);
      }
    }
  }
  const parameters = `$bindings, $bind, $load, $export, $exportAll, ${IMPORT_STAND_IN}`;
  const head = `(function (${parameters}) { with ($bindings) return (async () => { 'use strict'; ${exports.join('')}${imports.join('')}`;
  return { form: 'module', text: `${head}${edited(source, edits)}${VARIABLES}})(); })`, loads };
}

function namesDeclaredBy(declaration: AnyNode): string[] {
  const ids =
    declaration.type === 'VariableDeclaration'
      ? declaration.declarations.map(({ id }) => id)
      : [Object(declaration).id];
  return ids.flatMap(namesInPattern);
}

function namesInPattern(pattern: AnyNode | null): string[] {
  if (pattern?.type === 'ObjectPattern')
    return pattern.properties.flatMap((each) => namesInPattern('value' in each ? each.value : each));
  if (pattern?.type === 'ArrayPattern') return pattern.elements.flatMap(namesInPattern);
  if (pattern?.type === 'AssignmentPattern') return namesInPattern(pattern.left);
  if (pattern?.type === 'RestElement') return namesInPattern(pattern.argument);
  return pattern?.type === 'Identifier' ? [pattern.name] : [];
}

function specifiersGivenTo(loader: string, nodes: AnyNode[]): string[] {
  const specifiers = nodes.flatMap((node) => {
    const isLoad = node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === loader;
    const first = isLoad ? node.arguments[0] : undefined;
    return first?.type === 'Literal' ? String(first.value) : [];
  });
  return [...new Set(specifiers)];
}

function load(via: Imported['via'], specifier: string, interop?: boolean): Imported {
  return { via, specifier, path: [], interop };
}
