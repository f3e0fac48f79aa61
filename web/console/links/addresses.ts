/** As people paste them: `Name <address>`, with commas, semicolons or lines between. What is left is for the server to refuse. */
export function addressesIn(text: string): string[] {
  const parts = text
    .replace(/"[^"]*"\s*(?=<)/g, "")
    .split(/[,;\n]/)
    .map((part) => part.trim());
  const addresses = parts.flatMap((part, place) => {
    const bracketed = [...part.matchAll(/<([^<>]*)>/g)].map(([, address = ""]) => address.trim());
    if (bracketed.length > 0) return bracketed;
    // The first half of `Family, Given <address>`.
    if (!part.includes("@")) return part === "" || parts[place + 1]?.includes("<") ? [] : [part];
    return part.split(/\s+/);
  });
  return [...new Set(addresses.map((address) => address.replace(/^mailto:/i, "")))];
}
