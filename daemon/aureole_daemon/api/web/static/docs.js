// The bundled Swagger UI reads OpenAPI 3.0, so the 3.1 of /openapi.json is translated for it.

function asOpenApi30(key, node) {
  if (Array.isArray(node?.anyOf) && node.anyOf.some((choice) => choice.type === "null")) {
    const { anyOf, ...rest } = node;
    const choices = anyOf.filter((choice) => choice.type !== "null");
    const only = choices.length === 1 && !choices[0].$ref;
    node = { ...(only ? choices[0] : { anyOf: choices }), ...rest, nullable: true };
  }
  if (Array.isArray(node?.examples)) {
    const { examples, ...rest } = node;
    node = { ...rest, example: examples[0] };
  }
  return node;
}

const spec = JSON.parse(await (await fetch("openapi.json")).text(), asOpenApi30);
SwaggerUIBundle({
  spec: { ...spec, openapi: "3.0.3" },
  dom_id: "#swagger-ui",
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
});
