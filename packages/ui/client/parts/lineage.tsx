import type { LineageNode } from '@afterglow/core';
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre';
import { useMemo } from 'preact/hooks';
import { counted } from '../format.js';
import { Card, Legend } from './layout.js';

const NODE = { width: 166, height: 88 };
const LEGEND = { cached: 'Cached', checkpointed: 'Checkpointed', 'shuffle-key': 'Shuffle' };

export function Lineage({ nodes }: { nodes: LineageNode[] }) {
  // A job's lineage arrives once and never changes, so its length says when to lay it out.
  const { width, height, places, edges } = useMemo(() => layOut(nodes), [nodes.length]);
  const isCut = nodes.some(({ parents }) => parents.some(({ id }) => !places.has(id)));
  return (
    <Card title={isCut ? `Lineage: the last ${nodes.length} RDDs` : 'Lineage'} aside={<Legend of={LEGEND} />}>
      <div class="scrolls">
        <div class="lineage" style={{ width: `${width}px`, height: `${height}px` }}>
          <svg width={width} height={height} aria-hidden="true">
            <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0 0L8 4L0 8z" />
            </marker>
            {edges.map(({ path, shuffle }) => (
              <path key={path} class={shuffle ? 'edge shuffle' : 'edge'} d={path} marker-end="url(#arrow)" />
            ))}
          </svg>
          <ol>
            {nodes.map((node) => (
              <Rdd key={node.id} node={node} at={places.get(node.id) as Point} />
            ))}
          </ol>
        </div>
      </div>
    </Card>
  );
}

function Rdd({ node, at }: { node: LineageNode; at: Point }) {
  const { id, name, numPartitions, parents, storageLevel, checkpointed } = node;
  const box = { left: `${at.x}px`, top: `${at.y}px`, width: `${NODE.width}px`, height: `${NODE.height}px` };
  // An unnamed RDD's file and line get a row of their own.
  const [, operation = name, site] = /^(\w+) at (.+:\d+|<console>)$/.exec(name) ?? [];
  const sources = parents.map((parent) => `RDD ${parent.id}${parent.shuffle ? ' by a shuffle' : ''}`).join(' and ');
  return (
    <li class={storageLevel ? 'cached' : checkpointed ? 'checkpointed' : 'plain'} style={box} title={name}>
      <strong>{operation}</strong>
      {site && <small>{site}</small>}
      <small class="muted">
        RDD {id} · {counted(numPartitions, 'partition')}
      </small>
      {sources && <span class="unseen">Made from {sources}</span>}
      <small>
        {storageLevel && <a href={`#/storage/${id}`}>{storageLevel}</a>}
        {checkpointed && <span class="checkpointed">{storageLevel ? ' ✓' : '✓ Checkpointed'}</span>}
      </small>
    </li>
  );
}

function layOut(nodes: LineageNode[]) {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: 'LR', nodesep: 18, ranksep: 32, marginx: 18, marginy: 18 });
  for (const { id } of nodes) graph.setNode(String(id), { ...NODE });
  const links = nodes.flatMap(({ id, parents }) =>
    parents.filter((parent) => graph.hasNode(String(parent.id))).map((parent) => ({ parent, id })),
  );
  for (const { parent, id } of links) graph.setEdge(String(parent.id), String(id), { shuffle: parent.shuffle });
  layout(graph);
  const places = new Map(nodes.map(({ id }) => [id, graph.node(String(id)) as Point]));
  const edges = graph.edges().map((edge) => {
    const { points = [], shuffle } = graph.edge(edge);
    const [from, to] = [graph.node(edge.v) as Point, graph.node(edge.w) as Point];
    // Dagre's middle points steer a long edge around other RDDs. Its ends are moved to the sides of the boxes.
    const between = points.length > 3 ? points.slice(1, -1) : [];
    const route = [{ x: from.x + NODE.width / 2, y: from.y }, ...between, { x: to.x - NODE.width / 2, y: to.y }];
    return { path: curveThrough(route), shuffle: Boolean(shuffle) };
  });
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, places, edges };
}

function curveThrough(points: Point[]): string {
  const curves = points.map(({ x, y }, index) => {
    const last = points[index - 1];
    return last ? `C${(last.x + x) / 2} ${last.y} ${(last.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`;
  });
  return curves.join('');
}
