import { greet } from '../../../greet.js';

export const runtime = 'edge';

export function GET(request, context) {
  return greet(request, context);
}
