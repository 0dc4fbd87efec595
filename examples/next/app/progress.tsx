'use client';

import 'scopebus/element';

export function Progress({ token }: { token: string }) {
  return <scope-progress token={token} transport="http" />;
}
