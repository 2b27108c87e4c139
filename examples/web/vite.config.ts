import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

// The library knows this app by its exact address, so no other port will do.
export default defineConfig({ plugins: [react()], server: { port: 5173, strictPort: true } });
