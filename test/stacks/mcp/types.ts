import { McpServer as FirstServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { McpServer } from '@modelcontextprotocol/server';
import { scopedTool } from 'scopebus/mcp';
import { z } from 'zod';

const about = { name: 'types', version: '1.0.0' };
const shape = { file: z.string() };
const inputSchema = z.object(shape);
const outputSchema = z.object({ rows: z.number() });

const first = new FirstServer(about);
first.registerTool(
  'shape',
  { inputSchema: shape },
  scopedTool(async ({ file }) => ({ content: [{ type: 'text', text: file.trim() }] })),
);
first.registerTool(
  'both',
  { inputSchema },
  scopedTool(({ file }, { requestId }) => ({ content: [{ type: 'text', text: file + requestId }] }), 'both'),
);
first.registerTool(
  'context',
  { inputSchema: undefined },
  scopedTool(async ({ requestId }) => ({ content: [{ type: 'text', text: `${requestId}` }] })),
);
first.registerTool(
  'nothing',
  {},
  scopedTool(async () => ({ content: [] }), { total: 3 }),
);
first.registerTool(
  'wrong-input',
  { inputSchema },
  scopedTool(async ({ file }) => {
    // @ts-expect-error: the input is known to be a string
    file.toFixed();
    return { content: [] };
  }),
);
first.registerTool(
  'wrong-result',
  {},
  // @ts-expect-error: the result is still checked
  scopedTool(async () => 'text'),
);

const second = new McpServer(about);
second.registerTool(
  'shape',
  { inputSchema: shape },
  scopedTool(async ({ file }) => ({ content: [{ type: 'text', text: file.trim() }] })),
);
second.registerTool(
  'both',
  { inputSchema },
  scopedTool(({ file }, { mcpReq }) => ({ content: [{ type: 'text', text: file + mcpReq.id }] }), 'both'),
);
second.registerTool(
  'output',
  { inputSchema, outputSchema },
  scopedTool(async ({ file }) => ({ content: [], structuredContent: { rows: file.length } })),
);
second.registerTool(
  'context',
  { inputSchema: undefined },
  scopedTool(async ({ mcpReq }) => ({ content: [{ type: 'text', text: mcpReq.method }] })),
);
second.registerTool(
  'nothing',
  {},
  scopedTool(async () => ({ content: [] }), { total: 3 }),
);
second.registerTool(
  'wrong-input',
  { inputSchema },
  scopedTool(async ({ file }) => {
    // @ts-expect-error: the input is known to be a string
    file.toFixed();
    return { content: [] };
  }),
);
second.registerTool(
  'wrong-result',
  {},
  // @ts-expect-error: the result is still checked
  scopedTool(async () => 'text'),
);
