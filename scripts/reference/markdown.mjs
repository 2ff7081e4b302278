// Writes the pages of the reference.
import { readFileSync } from 'node:fs';
import { sortIntoPages } from './pages.mjs';

const NOTICE = `<!-- biome-ignore-all format: it would spread the short examples over many lines -->
<!-- Generated from the doc comments by "npm run reference". Edit those, not this file. -->`;

/** The text of each page, by the name of its file. */
export function renderReference(entries) {
  const pages = sortIntoPages(entries);
  const links = new Map(
    pages.flatMap(({ file, entries }) => entries.map(({ declaration, name }) => [declaration, link(name, file)])),
  );
  return Object.fromEntries([
    ['README.md', fileOf(indexPage(pages))],
    ...pages.map((page) => [page.file, fileOf(topicPage(page, links))]),
  ]);
}

function indexPage(pages) {
  return [
    readFileSync(new URL('introduction.md', import.meta.url), 'utf8').trim(),
    '## Pages',
    pages.map(({ file, title, covers, entries }) => {
      const exported = entries.filter(({ importedFrom }) => importedFrom.length > 0);
      return [`### [${title}](${file})`, `${covers}.`, linkList(exported, file)];
    }),
  ];
}

function topicPage({ title, covers, guides, entries }, links) {
  const manual = guides.map((guide) => `[${titleOf(guide)}](../${guide})`).join(', ');
  return [
    `# ${title}`,
    `${covers}. [The glossary](../glossary.md) explains the words.`,
    `Guides: ${manual}.`,
    entries.length > 1 && linkList(entries),
    entries.map((entry) => entrySection(entry, links)),
  ];
}

function titleOf(guide) {
  return /^# (.*)/.exec(readFileSync(new URL(`../../docs/${guide}`, import.meta.url), 'utf8'))[1];
}

function entrySection(entry, links) {
  const { name, kind, importedFrom, signatures, members } = entry;
  const specifiers = importedFrom.map(code).join(' or ');
  // The signature of an interface adds nothing to the list of its fields, unless it has type parameters.
  const hidesSignature = kind === 'interface' && !signatures[0].includes(`${name}<`);
  return [
    `## ${name}`,
    specifiers ? `Import this ${kind} from ${specifiers}.` : `This ${kind} is not exported by name.`,
    description(hidesSignature ? { ...entry, signatures: [] } : entry, links),
    kind === 'class' && members[0].section ? memberSections(members, links) : fieldList(members, links),
  ];
}

/** For a class that is divided into sections: a list of contents, and then a heading for each member. */
function memberSections(members, links) {
  const titles = [...new Set(members.map(({ section }) => section))];
  const membersIn = (title) => members.filter(({ section }) => section === title);
  return [
    titles.map((title) => `- **${title}:** ${linkList(membersIn(title))}`).join('\n'),
    titles.map((title) => [
      `## ${title}`,
      membersIn(title).map((member) => [`### ${member.name}`, description(member, links)]),
    ]),
  ];
}

function description(item, links) {
  const { signatures, text, example, inlineFields } = item;
  return [
    signatures.length > 0 && fence(signatures.join('\n')),
    text,
    fieldList(inlineFields, links),
    example && fence(example),
    seeAlso(item, links),
  ];
}

/** An inline field with no comment is left out, since the comment of its owner explains it. */
function fieldList(fields, links) {
  const documented = fields.filter(({ text }) => text);
  return documented.map((field) => fieldItem(field, links)).join('\n');
}

function fieldItem(field, links) {
  const { signatures, text, inlineFields } = field;
  const lines = [`- ${code(oneLine(signatures[0]))}<br>`, text, seeAlso(field, links), fieldList(inlineFields, links)];
  const item = lines.filter(Boolean).join('\n');
  return item.replace(/\n(?=.)/g, '\n  ');
}

/** Links to the types in a signature. Nearly every method mentions `RDD` and `Literal`, so those would be noise. */
function seeAlso({ uses, declaration }, links) {
  const others = uses.filter((used) => used !== declaration && !['RDD', 'Literal'].includes(used.name));
  return others.length > 0 && `See ${others.map((used) => links.get(used)).join(', ')}.`;
}

function oneLine(signature) {
  return signature
    .replace(/\(\n[\s|]*/g, '(')
    .replace(/,?\n\s*\)/g, ')')
    .replace(/;?\n\s*\}/g, ' }')
    .replace(/\n\s*/g, ' ');
}

function linkList(items, file) {
  return items.map(({ name }) => link(name, file)).join(', ');
}

function link(name, file = '') {
  return `[${code(name)}](${file}#${name.toLowerCase().replace(/\W/g, '')})`;
}

function code(text) {
  return `\`${text}\``;
}

function fence(text) {
  return `\`\`\`ts\n${text}\n\`\`\``;
}

/** Joins paragraphs, which may be nested in arrays. Empty ones are left out. */
function fileOf(paragraphs) {
  return `${[NOTICE, paragraphs].flat(Number.POSITIVE_INFINITY).filter(Boolean).join('\n\n')}\n`;
}
