import java.io.ByteArrayInputStream;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PublicKey;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import javax.xml.crypto.dsig.XMLSignature;
import javax.xml.crypto.dsig.XMLSignatureFactory;
import javax.xml.crypto.dsig.dom.DOMValidateContext;
import javax.xml.parsers.DocumentBuilder;
import javax.xml.parsers.DocumentBuilderFactory;
import org.w3c.dom.Element;
import org.w3c.dom.Node;

/**
 * Verifies the XML signatures of a SignedBody with the JDK's javax.xml.crypto, each
 * under the first certificate in its KeyInfo. No chain is built.
 *
 * <pre>
 * java XmlSignatures.java FILE...        for each file, a line with each signature's verdict
 * java XmlSignatures.java --time N FILE  warms up, then verifies N times and prints the CPU
 *                                        nanoseconds of each run, one a line
 * </pre>
 *
 * A run is parsing and verifying, from bytes in memory. Its time is the verifying
 * thread's alone, which leaves out the garbage collector's and the compiler's.
 */
public class XmlSignatures {
    private static final XMLSignatureFactory FACTORY = XMLSignatureFactory.getInstance("DOM");
    private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();
    private static final CompilationMXBean COMPILER = ManagementFactory.getCompilationMXBean();
    private static final long ROUND_NANOSECONDS = 1_000_000_000L;
    private static final int LEAST_ROUNDS = 5, MOST_ROUNDS = 12, IDLE_MILLISECONDS = 50;

    public static void main(String[] args) throws Exception {
        DocumentBuilderFactory builders = DocumentBuilderFactory.newInstance();
        builders.setNamespaceAware(true);
        builders.setFeature("http://apache.org/xml/features/disallow-doctype-decl", true);
        DocumentBuilder builder = builders.newDocumentBuilder();
        if (args.length == 3 && args[0].equals("--time")) {
            time(builder, Integer.parseInt(args[1]), Files.readAllBytes(Path.of(args[2])));
            return;
        }
        for (String file : args) {
            System.out.println(verify(builder, Files.readAllBytes(Path.of(file))));
        }
    }

    private static void time(DocumentBuilder builder, int runs, byte[] data) throws Exception {
        // It is warm once the compiler has little left to do, which takes longer on a busy machine.
        for (int round = 1; round <= MOST_ROUNDS; round++) {
            long before = COMPILER.getTotalCompilationTime();
            for (long spent = 0; spent < ROUND_NANOSECONDS; ) {
                spent += timeOnce(builder, data);
            }
            if (round >= LEAST_ROUNDS && COMPILER.getTotalCompilationTime() - before < IDLE_MILLISECONDS) {
                break;
            }
        }
        for (int i = 0; i < runs; i++) {
            System.out.println(timeOnce(builder, data));
        }
    }

    private static long timeOnce(DocumentBuilder builder, byte[] data) throws Exception {
        long start = THREADS.getCurrentThreadCpuTime();
        List<Boolean> verdicts = verify(builder, data);
        long spent = THREADS.getCurrentThreadCpuTime() - start;
        if (verdicts.isEmpty() || verdicts.contains(false)) {
            throw new IllegalArgumentException("the file does not verify: " + verdicts);
        }
        return spent;
    }

    private static List<Boolean> verify(DocumentBuilder builder, byte[] data) throws Exception {
        List<Element> signatures = new ArrayList<>();
        collect(builder.parse(new ByteArrayInputStream(data)).getDocumentElement(), signatures);
        List<Boolean> verdicts = new ArrayList<>();
        for (Element signature : signatures) {
            DOMValidateContext context = new DOMValidateContext(key(signature), signature);
            verdicts.add(FACTORY.unmarshalXMLSignature(context).validate(context));
        }
        return verdicts;
    }

    /** Marks the envelope's Ids and lists its signatures, without a walk through the payload. */
    private static void collect(Element element, List<Element> signatures) {
        if (element.hasAttribute("Id")) {
            element.setIdAttribute("Id", true);
        }
        if (element.getLocalName().equals("Signature")) {
            signatures.add(element);
        }
        for (Node node = element.getFirstChild(); node != null; node = node.getNextSibling()) {
            if (node instanceof Element child && isEnvelopePart(child)) {
                collect(child, signatures);
            }
        }
    }

    private static boolean isEnvelopePart(Element element) {
        String namespace = element.getNamespaceURI();
        if (namespace == null) {
            return element.getLocalName().equals("Object");
        }
        return namespace.equals(XMLSignature.XMLNS) || namespace.startsWith("http://uri.etsi.org/01903/");
    }

    private static PublicKey key(Element signature) throws Exception {
        String text = signature.getElementsByTagNameNS(XMLSignature.XMLNS, "X509Certificate").item(0).getTextContent();
        ByteArrayInputStream der = new ByteArrayInputStream(Base64.getMimeDecoder().decode(text));
        return CertificateFactory.getInstance("X.509").generateCertificate(der).getPublicKey();
    }
}
